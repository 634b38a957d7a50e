<template>
  <span hidden></span>
</template>

<script>
// Space plays and pauses. It keeps its own meaning in a text, and on a control that was reached with Tab.
module.exports = {
  mounted() {
    document.addEventListener("keydown", this.keyed, true);
    document.addEventListener("pointerdown", this.pointed, true);
  },
  destroyed() {
    document.removeEventListener("keydown", this.keyed, true);
    document.removeEventListener("pointerdown", this.pointed, true);
  },
  methods: {
    pointed() { this.hasTabbed = false; },
    keyed(event) {
      if (event.key === "Tab") this.hasTabbed = true;
      if (event.key !== " " || event.ctrlKey || event.metaKey || event.altKey || !this.isOurs(event.target)) return;
      event.preventDefault();
      event.stopPropagation();
      if (!event.repeat) this.press();
    },
    isOurs(target) {
      const frame = this.$el.closest(".em-window");
      if (!frame || !(frame.classList.contains("owned") || frame.contains(target))) return false;
      if (target.matches(".em-text input")) return false;
      return !(this.hasTabbed && target.matches("button, select, summary, [type=checkbox], [type=file]"));
    },
  },
};
</script>
