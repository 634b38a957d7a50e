<template>
  <span class="em-ticker" :data-waiting="request.wait !== null"></span>
</template>

<script>
// Asks for the next frame only once the last is being painted, so the server can never run ahead of the page.
const RETRY_MILLISECONDS = 3000;

module.exports = {
  mounted() { this.schedule(); },
  destroyed() { this.stop(); },
  watch: { request() { this.schedule(); } },
  methods: {
    stop() {
      clearTimeout(this.timer);
      cancelAnimationFrame(this.animation);
    },
    schedule() {
      this.stop();
      if (this.request.wait === null) return;
      this.timer = setTimeout(this.askWhenPainting, this.request.wait);
    },
    askWhenPainting() {
      this.animation = requestAnimationFrame(() => {
        this.tick(this.request.number);
        this.timer = setTimeout(this.askWhenPainting, RETRY_MILLISECONDS);
      });
    },
  },
};
</script>
