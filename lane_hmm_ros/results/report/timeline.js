// Lane probabilities and the sensors' errors over time. Fixes that share a pixel column are summed up in it.

const GUTTER = 110;  // pixels for the labels on the left
const LANES_HEIGHT = 230;
const CURVE_HEIGHT = 92;
const STRIP_HEIGHT = 10;
const AXIS_HEIGHT = 28;
const PANEL_GAP = 14;
const NAMED_ROW = 12;  // the least height of a row that has its name beside it

class Timeline extends Drawing {
  panKeys = ['ArrowLeft', 'ArrowRight'];

  constructor(drive) {
    super('timeline');
    this.drive = drive;
    this.panels = this.choosePanels();
    this.bottom = this.panels.reduce((sum, {height}) => sum + PANEL_GAP + height, LANES_HEIGHT);
    this.canvas.style.height = `${this.bottom + AXIS_HEIGHT}px`;
    this.listen();
  }

  get columns() { return Math.max(this.width - GUTTER, 1); }
  get seconds() { return this.drive.span[1] - this.drive.span[0]; }
  column(axisTime) { return (axisTime - this.drive.span[0]) / this.seconds * this.columns; }
  timeAt(x) { return this.drive.span[0] + (x - GUTTER) / this.columns * this.seconds; }

  zoom(factor, x) {
    const pivot = x === undefined ? clamp(this.drive.start[this.drive.selected], ...this.drive.span) : this.timeAt(x);
    this.drive.show(pivot - (pivot - this.drive.span[0]) / factor, this.seconds / factor);
  }

  move(dx) { this.drive.show(this.drive.span[0] - dx / this.columns * this.seconds, this.seconds); }

  click(x) { this.drive.jumpTo(this.drive.fixAt(this.timeAt(Math.max(x, GUTTER)))); }

  /** What stands below the lanes: strips of flags, and curves about a centre. Those with nothing to show stay out. */
  choosePanels() {
    const {marks, bias, trueError, speedScale, gyroBias} = this.drive;
    const strips = Object.entries({reckoned: 'dead-reckoned', withdrawn: 'withdrawn', distrusted: 'not trusted'})
      .map(([mark, name]) => ({name, flags: marks[mark], colour: COLOUR[mark]}))
      .filter(({flags}) => flags.includes(true));
    const curves = [
      ...['east', 'north'].map((name, axis) => ({
        name: `bias ${name}`, values: bias[axis], truth: trueError[axis], fitted: [...bias, ...trueError],
        centre: 0, step: 0.5, unit: ' m'})),
      {name: 'speed scale', values: speedScale, fitted: [speedScale], centre: 1, step: 0.01, unit: ''},
      {name: 'gyro bias', values: gyroBias, fitted: [gyroBias], centre: 0, step: 0.1, unit: ' °/s'},
    ].filter(({values}) => values.some(value => value !== null));
    return [...strips.map(strip => ({...strip, height: STRIP_HEIGHT})),
            ...curves.map(curve => ({...curve, height: CURVE_HEIGHT}))];
  }

  draw() {
    const {drive, bottom} = this, slices = this.slices();
    this.drawLanes(slices);
    let top = LANES_HEIGHT + PANEL_GAP;
    for (const panel of this.panels) {
      this.box(GUTTER, top, this.columns, panel.height, COLOUR.ground);
      this.text(panel.name, GUTTER - 8, top + panel.height / 2, 'right', COLOUR.ink);
      if (panel.flags) this.drawStrip(slices, panel, top); else this.drawCurves(slices, panel, top);
      top += panel.height + PANEL_GAP;
    }
    for (const {first, last, x} of slices) {
      for (let k = first; k <= last; k++) if (drive.followsGap(k)) this.box(x, 0, 1, bottom, COLOUR.trip);
    }
    for (let x = GUTTER + 40; x < this.width - 40; x += 130) {
      this.line(x, bottom, x, bottom + 5, COLOUR.edge);
      this.text(drive.clock(drive.fixAt(this.timeAt(x)), this.seconds < 20 ? 1 : 0), x, bottom + 16, 'center');
    }
    const cursor = this.column((drive.start[drive.selected] + drive.start[drive.selected + 1]) / 2);
    if (cursor >= 0) this.line(GUTTER + cursor, 0, GUTTER + cursor, bottom, COLOUR.fix, 1.5);
  }

  /** The span cut into runs of fixes, each at least a pixel wide. */
  slices() {
    const [first, last] = this.drive.shown, slices = [];
    const edge = k => Math.round(clamp(this.column(this.drive.start[k]), 0, this.columns));
    for (let k = first, from = first; k <= last; k++) {
      if (edge(k + 1) === edge(from)) continue;
      slices.push({first: from, last: k, x: GUTTER + edge(from), width: edge(k + 1) - edge(from)});
      from = k + 1;
    }
    return slices;
  }

  /** Each lane's row: by name while all can be named, and otherwise in the order driven. */
  rows() {
    const {drive} = this, [first, last] = drive.shown, met = new Set();
    for (let k = first; k <= last; k++) {
      if (!drive.marks.withdrawn[k]) met.add(drive.answer[k]).add(drive.trueLane[k]);
      for (const [lane, probability] of drive.candidates[k]) if (probability >= 0.05) met.add(lane);
    }
    const lanes = [...met].filter(lane => lane !== null && lane >= 0);
    const noLanes = [OFF_ROAD, OUTSIDE_MAP].filter(lane => met.has(lane));
    if ((lanes.length + noLanes.length) * NAMED_ROW <= LANES_HEIGHT) {
      lanes.sort((a, b) => drive.laneName(a).localeCompare(drive.laneName(b), 'en', {numeric: true}));
    }
    return new Map([...lanes, ...noLanes].map((lane, row) => [lane, row]));
  }

  drawLanes(slices) {
    const {drive} = this, rows = this.rows(), pitch = LANES_HEIGHT / rows.size, named = pitch >= NAMED_ROW;
    const height = named ? pitch - 3 : Math.max(pitch, 2);
    if (named) {
      for (const [lane, row] of rows) {
        const name = drive.laneName(lane), short = lane >= 0 && name.length > 14 ? `…${name.slice(-12)}` : name;
        this.box(GUTTER, row * pitch, this.columns, height, COLOUR.ground);
        this.text(short, GUTTER - 8, row * pitch + height / 2, 'right');
      }
    } else {
      this.box(GUTTER, 0, this.columns, LANES_HEIGHT, COLOUR.ground);
      const count = [...rows.keys()].filter(lane => lane >= 0).length;
      [`${count} lanes;`, 'zoom in for', 'their names'].forEach((words, i) =>
        this.text(words, GUTTER - 8, LANES_HEIGHT / 2 + 16 * (i - 1), 'right'));
    }
    for (const {first, last, x, width} of slices) {
      const mean = new Map(), wrong = new Set(), truth = new Set();
      for (let k = first; k <= last; k++) {
        for (const [lane, p] of drive.candidates[k]) mean.set(lane, (mean.get(lane) ?? 0) + p / (last - first + 1));
        if (drive.marks.wrong[k]) wrong.add(drive.answer[k]);
        if (drive.trueLane[k] !== null) truth.add(drive.trueLane[k]);
      }
      for (const [lane, p] of mean) {
        if (rows.has(lane)) this.box(x, rows.get(lane) * pitch + height * (1 - p), width, height * p, COLOUR.answer);
      }
      if (named) for (const lane of truth) this.box(x, rows.get(lane) * pitch + height / 2 - 1, width, 2, COLOUR.truth);
      for (const lane of wrong) {
        const bar = Math.max(height * (width > 2 ? mean.get(lane) ?? 0 : 1), 3);
        this.box(x, rows.get(lane) * pitch + height - bar, width, bar, COLOUR.wrong);
      }
    }
  }

  drawStrip(slices, {flags, colour, height}, top) {
    for (const {first, last, x, width} of slices) {
      if (flags.slice(first, last + 1).includes(true)) this.box(x, top, width, height, colour);
    }
  }

  /** In whole steps from the centre. Holds all but the wildest hundredth of the span's values. */
  limit({fitted, centre, step}) {
    const [first, last] = this.drive.shown, stride = Math.ceil((last - first + 1) / 2000), sizes = [];
    for (let k = first; k <= last; k += stride) {
      sizes.push(Math.max(...fitted.map(column => Math.abs((column[k] ?? centre) - centre))));
    }
    return step * Math.max(Math.ceil(1.1 * Float64Array.from(sizes).sort()[Math.floor(0.99 * sizes.length)] / step), 1);
  }

  drawCurves(slices, panel, top) {
    const {values, truth, centre, unit, height} = panel, limit = this.limit(panel);
    const y = value => top + height / 2 * (1 - clamp((value - centre) / limit, -1, 1));
    const label = value => `${Number(value.toFixed(2))}${unit}`.replace('-', '−');
    this.line(GUTTER, y(centre), this.width, y(centre), COLOUR.rule);
    this.text(label(centre + limit), GUTTER - 8, top + 7, 'right');
    this.text(label(centre - limit), GUTTER - 8, top + height - 7, 'right');
    if (truth) this.drawCurve(slices, truth, y, COLOUR.truth, 1);
    this.drawCurve(slices, values, y, COLOUR.answer, 2);
  }

  drawCurve(slices, values, y, colour, thickness) {
    const {trip} = this.drive;
    this.pen.beginPath();
    for (const {first, last, x, width} of slices) {
      const known = values.slice(first, last + 1).filter(value => value !== null);
      if (!known.length) continue;
      const low = y(known.reduce((a, b) => Math.min(a, b))), high = y(known.reduce((a, b) => Math.max(a, b)));
      if (values[first - 1] === null || trip[first - 1] !== trip[first]) this.pen.moveTo(x, low);
      this.pen.lineTo(x + width / 2, low);
      this.pen.lineTo(x + width / 2, high);
    }
    this.pen.lineJoin = 'bevel';
    this.stroke(colour, thickness);
  }
}
