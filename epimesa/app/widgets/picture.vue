<template>
  <figure :class="['em-picture', picture.x.label ? 'em-chart' : 'em-map', { 'em-named': picture.x.names.length }]" :data-picture="picture.name">
    <div v-if="picture.legend.length" class="em-legend">
      <button v-for="(entry, k) in picture.legend" :key="k" :class="{ off: entry.hidden }" :disabled="entry.fixed"
              :data-state="entry.name" :title="entry.fixed ? null : 'Click to hide or show'" @click="toggle(entry.name)">
        <i :class="entry.look" :style="{ background: entry.colour }"></i>{{ entry.text || entry.name }}
        <b v-if="entry.count">{{ entry.count }}</b>
      </button>
    </div>
    <div class="em-frame">
      <div class="em-plot" @click="clicked" @pointermove="point" @pointerdown="point" @pointerleave="leave">
        <img v-if="background" :src="background" alt="">
        <div v-for="(tick, k) in picture.y.ticks" :key="'y' + k" class="em-y-tick" :style="{ bottom: tick.at + '%' }">
          <span>{{ tick.text }}</span>
        </div>
        <span v-for="(tick, k) in picture.x.ticks" :key="'x' + k" class="em-x-tick"
              :style="{ left: tick.at + '%' }">{{ tick.text }}</span>
        <svg viewBox="0 0 1000 1000" preserveAspectRatio="none" role="img" :aria-label="picture.name">
          <template v-for="(shape, k) in picture.shapes">
            <image v-if="shape.image" :key="k" :data-name="shape.name" :href="shape.image" v-bind="shape.attributes"
                   preserveAspectRatio="none" />
            <path v-else :key="k" :data-name="shape.name" v-bind="shape.attributes" />
          </template>
        </svg>
        <div v-for="(mark, k) in picture.marks" :key="'mark' + k" :class="['em-mark', { late: mark.at > 70 }]"
             :style="{ left: mark.at + '%' }">
          <span :style="{ top: (k % 6) * 1.4 + 'em' }">{{ mark.text }}</span>
        </div>
        <span v-for="(label, k) in picture.labels" :key="'label' + k" :class="label.colour ? 'em-value' : 'em-run-number on-curve'"
              :style="{ left: label.x + '%', bottom: label.y + '%', color: label.colour }">{{ label.text }}</span>
        <div v-if="hovered" :class="['em-hover', { late: hovered.at > 50 }]" :style="{ left: hovered.at + '%' }">
          <table>
            <tr>
              <th>{{ hovered.heading }}</th>
              <th v-for="(colour, name) in hovered.columns" :key="name" :style="{ color: colour }">{{ name }}</th>
            </tr>
            <tr v-for="row in hovered.rows" :key="row.source" :data-source="row.source">
              <th>{{ row.text }}</th>
              <td v-for="(colour, name) in hovered.columns" :key="name">{{ row.values[name] }}</td>
            </tr>
          </table>
        </div>
        <span class="em-x-label">{{ picture.x.label }}</span>
        <span class="em-y-label">{{ picture.y.label }}</span>
      </div>
    </div>
    <div v-if="picture.notes.length" class="em-notes">
      <div v-for="note in picture.notes" :key="note.number" :data-run="note.number">
        <span v-if="note.number" class="em-run-number">{{ note.number }}</span> {{ note.text }}
      </div>
    </div>
    <figcaption v-if="picture.caption">{{ picture.caption }}</figcaption>
  </figure>
</template>

<script>
const FIRST_SOURCES = ["run", "now", "ODE", "data"];

function nearest(values, wanted) {
  return values.reduce((best, each, k) => (Math.abs(each - wanted) <= Math.abs(values[best] - wanted) ? k : best), 0);
}

function written(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

// The values at the reported place that is nearest to the pointer, with a row for each source.
function tabulated(picture, share) {
  const { low, high, label, names } = picture.x, places = picture.hover.flatMap((each) => each.x);
  const x = places[nearest(places, low + share * (high - low))];
  const columns = Object.create(null), rows = new Map();
  for (const line of picture.hover) {
    const k = nearest(line.x, x);
    if (Math.abs(line.x[k] - x) > (high - low) / 500) continue;
    const text = FIRST_SOURCES.includes(line.source) ? line.source : `run ${line.source}`;
    if (!rows.has(line.source)) rows.set(line.source, { source: line.source, text, values: Object.create(null) });
    rows.get(line.source).values[line.name] = written(line.y[k]);
    columns[line.name] = line.colour;
  }
  const rank = (row) => (FIRST_SOURCES.includes(row.source) ? FIRST_SOURCES.indexOf(row.source) - 9 : +row.source);
  const heading = names[x] || `${label.startsWith("time") ? "t =" : "at"} ${+x.toPrecision(7)}`;
  return { at: (100 * (x - low)) / (high - low), heading, columns, rows: [...rows.values()].sort((a, b) => rank(a) - rank(b)) };
}

module.exports = {
  data() { return { pointer: null }; },
  computed: {
    picture() { return JSON.parse(this.contents); },
    hovered() { return this.pointer !== null && this.picture.hover.length ? tabulated(this.picture, this.pointer) : null; },
  },
  methods: {
    shares(event) {
      const box = event.currentTarget.getBoundingClientRect();
      return [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
    },
    clicked(event) { if (this.picture.name !== "curves") this.pick(this.shares(event)); },
    point(event) { if (this.picture.hover.length) this.pointer = this.shares(event)[0]; },
    leave(event) { if (event.pointerType !== "touch") this.pointer = null; },  // a finger leaves when it lifts
  },
};
</script>

<style id="epimesa-picture">
.em-picture { display: flex; flex-direction: column; gap: 0.3em; margin: 0; width: 100%; min-width: 0; color: #222; }
.em-picture figcaption { order: 2; color: #5b6470; font-size: 0.87em; line-height: 1.3; }
.em-frame { flex: 1; display: flex; min-height: 0; }
.em-plot { position: relative; flex: 1; background: white; }
.em-plot > img, .em-plot > svg { position: absolute; inset: 0; width: 100%; height: 100%; }
.em-plot image { image-rendering: pixelated; }
.em-plot path { stroke-linecap: round; stroke-linejoin: round; }
.em-map .em-frame { flex: none; }
.em-map .em-plot { aspect-ratio: 1; cursor: crosshair; }
.em-map[data-picture="torus"] .em-plot { outline: 1px solid #c3c9d0; }
.em-chart { min-height: var(--em-chart-height, 24em); }
.em-chart .em-frame { padding: 0.6em 1em 2.9em 4.2em; }
.em-chart .em-plot { box-shadow: -1px 1px 0 #555; }
.em-chart[data-picture="curves"] svg { overflow: visible; }
.em-y-tick { position: absolute; left: 0; right: 0; border-top: 1px solid #eceef1; }
.em-y-tick span { position: absolute; right: calc(100% + 0.5em); transform: translateY(-50%); font-size: 0.87em; }
.em-x-tick { position: absolute; top: calc(100% + 0.2em); transform: translateX(-50%); font-size: 0.87em; }
.em-x-label { position: absolute; top: calc(100% + 1.4em); width: 100%; text-align: center; color: #5b6470; }
.em-y-label { position: absolute; left: -4.3em; height: 100%; text-align: center; color: #5b6470;
              writing-mode: vertical-rl; transform: rotate(180deg); }
.em-mark { position: absolute; top: 0; bottom: 0; border-left: 2px dotted #555; }
.em-mark span { position: absolute; left: 0.2em; padding: 0 0.2em; white-space: nowrap; font-size: 0.87em;
                background: #ffffffd9; z-index: 1; }
.em-mark.late span { left: auto; right: 0.3em; }
.em-run-number { display: inline-block; min-width: 1.35em; border: 1px solid #8a929c; border-radius: 0.7em; font-size: 0.8em;
             line-height: 1.25; text-align: center; color: #444; background: white; }
.em-run-number.on-curve { position: absolute; transform: translate(-50%, 20%); }
.em-value { position: absolute; transform: translate(-50%, 50%); font-size: 0.87em; pointer-events: none; }
.em-named .em-frame { padding-left: 5.4em; }
.em-named .em-y-label { left: -5.4em; white-space: nowrap; }
.em-named :is(.em-y-tick span, .em-x-tick) { max-width: 4.2em; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.em-notes { flex: none; max-height: 5.4em; overflow-y: auto; font-size: 0.93em; line-height: 1.35; color: #5b6470; }
.em-notes [data-run=""] { color: #222; }
.em-hover { position: absolute; top: 0; bottom: 0; z-index: 2; border-left: 1px solid #555; pointer-events: none; }
.em-hover table { position: absolute; top: 0; left: 0.5em; padding: 0.2em; border: 1px solid #c3c9d0; border-radius: 0.3em;
                  border-collapse: separate; font-size: 0.87em; white-space: nowrap; background: #fffffff0; }
.em-hover.late table { left: auto; right: 0.5em; }
.em-hover :is(th, td) { padding: 0 0.3em; text-align: right; font-variant-numeric: tabular-nums; }
.em-hover tr > :first-child { text-align: left; font-weight: 400; color: #5b6470; }
.em-legend { display: flex; flex-wrap: wrap; gap: 0 0.7em; }
.em-map .em-legend { order: 1; font-size: 0.87em; }
.em-legend button { white-space: nowrap; color: inherit; }
.em-legend button.off { opacity: 0.35; }
.em-legend b { display: inline-block; min-width: 2.6em; text-align: left; font-variant-numeric: tabular-nums; }
.em-legend i { display: inline-block; width: 0.8em; height: 0.8em; margin-right: 0.35em; border-radius: 0.15em; }
.em-legend i.point { width: 0.65em; height: 0.65em; border-radius: 50%; border: 0.11em solid #222; }
.em-legend i.ring { border-radius: 50%; border: 0.15em solid #222; }
.em-legend i.line { width: 1.3em; height: 0.22em; vertical-align: middle; }
</style>
