<template>
  <div class="em-form">
    <component v-for="group in groups" :key="group.tag" :is="group.tag" class="em-entries">
      <summary v-if="group.tag === 'details'">More settings</summary>
      <div v-for="entry in group.entries" :key="entry.name" :class="['em-entry', 'em-' + entry.kind]"
           :data-entry="entry.name">
        <label>
          <span :class="{ 'em-live': entry.live }">{{ entry.label }}</span>
          <select v-if="entry.kind === 'choice'" :value="shown(entry)" @change="send(entry, $event.target.value)">
            <option v-for="text in entry.choices" :key="text" :value="text">{{ text }}</option>
          </select>
          <input v-else-if="entry.kind === 'switch'" type="checkbox" :checked="shown(entry)"
                 @change="send(entry, $event.target.checked)">
          <template v-else-if="entry.kind === 'file'">
            <input type="file" @change="upload(entry, $event.target)">
            <span class="em-file-name">{{ shown(entry) || "Choose a file, or drop it here" }}</span>
          </template>
          <input v-else type="text" :value="shown(entry)" @input="draft(entry, $event.target.value)"
                 @change="send(entry, $event.target.value)">
        </label>
        <button v-if="entry.kind === 'file' && entry.value" @click="send(entry, null)">Remove</button>
        <input v-if="entry.slider" type="range" :aria-label="entry.label + ', slider'" :min="entry.slider[0]"
               :max="entry.slider[1]" :step="entry.slider[2]" :value="shown(entry)"
               @keydown="isKeyed = true" @pointerdown="isKeyed = false"
               @input="draft(entry, $event.target.value)" @change="slid(entry, $event.target.value)">
      </div>
    </component>
  </div>
</template>

<script>
// Small enough for the message limits of both Solara's server and Jupyter's.
const PIECE_BYTES = 1000000;
const MILLISECONDS_AFTER_KEYS = 450;

function base64Of(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] || "");
    reader.onerror = reject;
    reader.readAsDataURL(blob);
  });
}

module.exports = {
  // What was typed or dragged stays in view until the server has answered it.
  data() { return { drafts: {}, isKeyed: false, timers: {} }; },
  watch: {
    replies() {
      this.drafts = Object.fromEntries(Object.entries(this.drafts).filter(([, draft]) => !draft.sent));
    },
  },
  computed: {
    groups() {
      const group = (tag, extra) => ({ tag, entries: this.entries.filter((entry) => entry.extra === extra) });
      return [group("div", false), group("details", true)].filter((each) => each.entries.length);
    },
  },
  methods: {
    shown(entry) { return Object.hasOwn(this.drafts, entry.name) ? this.drafts[entry.name].value : entry.value; },
    draft(entry, value, sent = false) { this.drafts = { ...this.drafts, [entry.name]: { value, sent } }; },
    send(entry, value) {
      this.draft(entry, value, true);
      this.answer({ name: entry.name, value });
    },
    // Arrow keys change a slider at every press, so a series of them is sent as one change.
    slid(entry, value) {
      clearTimeout(this.timers[entry.name]);
      if (this.isKeyed) this.timers[entry.name] = setTimeout(() => this.send(entry, value), MILLISECONDS_AFTER_KEYS);
      else this.send(entry, value);
    },
    async upload(entry, input) {
      const file = input.files[0];
      if (!file) return;
      const about = { name: entry.name, file: file.name, size: file.size };
      // Of a file that is too large only the size is sent, for the server to refuse.
      const size = file.size > entry.largest ? 0 : file.size;
      for (let offset = 0; offset === 0 || offset < size; offset += PIECE_BYTES) {
        const base64 = await base64Of(file.slice(offset, Math.min(offset + PIECE_BYTES, size)));
        this.answer({ ...about, offset, base64 });
      }
      input.value = "";
    },
  },
};
</script>
