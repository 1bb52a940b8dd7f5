// The columns of page_data.py, and what the reader has selected.

const OFF_ROAD = -1, OUTSIDE_MAP = -2;  // in place of a lane's number
const STALE = 4;  // a status
const SURE = 0.95;

class Drive extends EventTarget {
  constructor(columns) {
    super();
    Object.assign(this, columns);
    this.count = this.time.length;
    this.hasTruth = this.bins.length > 0;
    this.start = this.withoutPauses();
    this.duration = this.start[this.count];
    this.span = [0, this.duration];
    this.selected = 0;
    this.marks = this.findMarks();
  }

  /** Which answers bear each mark. A mark has the name of its colour. */
  findMarks() {
    const where = holds => this.time.map((_, k) => Boolean(holds(k))), withdrawn = where(k => this.status[k] === STALE);
    return {
      withdrawn,
      reckoned: where(k => this.deadReckoned[k] && !withdrawn[k]),
      distrusted: where(k => this.distrusted[k]),
      wrong: where(k => this.wrong[k]),
      unsure: where(k => !this.hasTruth && this.probability[k] < SURE && !withdrawn[k]),
      trip: where(k => this.followsGap(k) || this.followsGap(k + 1)),
    };
  }

  followsGap(k) { return k > 0 && k < this.count && this.trip[k] !== this.trip[k - 1]; }

  /** Where each fix begins on the time axis, and where the last one ends. */
  withoutPauses() {
    const steps = Float64Array.from(this.time, (time, k) =>
      this.trip[k + 1] === this.trip[k] ? Math.max(this.time[k + 1] - time, 0) : 0);
    const moving = steps.filter(step => step > 0).sort();
    this.step = moving[moving.length >> 1] ?? 1;
    const start = new Float64Array(this.count + 1);
    steps.forEach((step, k) => { start[k + 1] = start[k] + (step || this.step); });
    return start;
  }

  fixAt(axisTime) {
    let low = 0, high = this.count - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.start[middle] <= axisTime) low = middle; else high = middle - 1;
    }
    return low;
  }

  /** The first and the last fix of the span. */
  get shown() { return this.span.map(axisTime => this.fixAt(axisTime)); }

  show(from, length) {
    const kept = Math.min(Math.max(length, 10 * this.step), this.duration);
    const begin = clamp(from, 0, this.duration - kept);
    this.span = [begin, begin + kept];
    this.dispatchEvent(new Event('change'));
  }

  select(k) {
    this.selected = clamp(k, 0, this.count - 1);
    const [from, to] = this.span, time = this.start[this.selected];
    this.show(time < from || time >= to ? time - (to - from) / 2 : from, to - from);
  }

  /** Selects an answer that the map may not be showing. */
  jumpTo(k) {
    this.select(k);
    this.dispatchEvent(new Event('jump'));
  }

  /** Runs of wrong answers or, where there is no truth, of unsure ones; the longest first. */
  suspectRuns() {
    const runs = [];
    for (let k = 0; k < this.count; k++) {
      if (!this.marks.wrong[k] && !this.marks.unsure[k]) continue;
      const run = runs.at(-1);
      if (run?.last === k - 1 && !this.followsGap(k)) run.last = k; else runs.push({first: k, last: k});
    }
    for (const run of runs) run.duration = this.start[run.last + 1] - this.start[run.first];
    return runs.sort((a, b) => b.duration - a.duration);
  }

  /** The answers given from `first` to `last`, the one held longest first. */
  answersIn(first, last) {
    const held = new Map();
    for (let k = first; k <= last; k++) {
      held.set(this.answer[k], (held.get(this.answer[k]) ?? 0) + this.start[k + 1] - this.start[k]);
    }
    return [...held.keys()].sort((a, b) => held.get(b) - held.get(a));
  }

  laneName(number) {
    return {[OFF_ROAD]: 'off the road', [OUTSIDE_MAP]: 'outside the map'}[number] ?? this.lanes[number].id;
  }

  answerName(k) { return this.marks.withdrawn[k] ? 'withdrawn' : this.laneName(this.answer[k]); }

  clock(k, decimals) { return clockOf(this.time[k], decimals); }
}
