<template>
  <figure :class="['em-picture', picture.x.label ? 'em-chart' : 'em-map']" :data-picture="picture.name">
    <div v-if="picture.legend.length" class="em-legend">
      <button v-for="entry in picture.legend" :key="entry.name" :class="{ off: entry.hidden }" :disabled="entry.data"
              :data-state="entry.name" title="Click to hide or show" @click="toggle(entry.name)">
        <i :class="{ point: entry.data }" :style="{ background: entry.colour }"></i>{{ entry.name }}
        <b v-if="entry.count">{{ entry.count }}</b>
      </button>
    </div>
    <div class="em-frame">
      <div class="em-plot" @click="clicked">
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
        <span class="em-x-label">{{ picture.x.label }}</span>
        <span class="em-y-label">{{ picture.y.label }}</span>
      </div>
    </div>
    <figcaption v-if="picture.caption">{{ picture.caption }}</figcaption>
  </figure>
</template>

<script>
module.exports = {
  computed: { picture() { return JSON.parse(this.contents); } },
  methods: {
    clicked(event) {
      const box = event.currentTarget.getBoundingClientRect();
      this.pick([(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height]);
    },
  },
};
</script>

<style id="epimesa-picture">
.em-picture { display: flex; flex-direction: column; gap: 0.3em; margin: 0; width: 100%; min-width: 0; color: #222; }
.em-picture figcaption { color: #5b6470; font-size: 0.87em; line-height: 1.3; }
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
.em-legend { display: flex; flex-wrap: wrap; gap: 0.1em 1em; padding-left: 4.2em; }
.em-legend button { white-space: nowrap; color: inherit; }
.em-legend button.off { opacity: 0.35; }
.em-legend b { display: inline-block; min-width: 3.2em; text-align: left; font-variant-numeric: tabular-nums; }
.em-legend i { display: inline-block; width: 0.8em; height: 0.8em; margin-right: 0.35em; border-radius: 0.15em; }
.em-legend i.point { width: 0.65em; height: 0.65em; border-radius: 50%; border: 0.11em solid #222; }
</style>
