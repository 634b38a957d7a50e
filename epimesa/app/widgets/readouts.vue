<template>
  <div :class="shown.look">
    <span v-for="(entry, k) in shown.entries" :key="k" :class="entry.look" :title="entry.title"
          :role="entry.role">{{ entry.text }}<b v-if="entry.value">{{ entry.value }}</b></span>
  </div>
</template>

<script>
module.exports = {
  computed: { shown() { return JSON.parse(this.contents); } },
};
</script>
