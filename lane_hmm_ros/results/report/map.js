// The lanes and the track, from above.

const SCALES = [1e-5, 400];  // pixels per metre
const LANE_SCALE = 16;  // at which a lane fills the eye
const DETAIL_SCALE = 4;  // from here on, lanes have names and fixes a line to their correction
const NAME_SPACING = 35;  // pixels
const MARGIN = 35;  // pixels around the answers that are brought into view, for their labels
const PAINT_SCALE = 1.5;  // from here on, lines are drawn as they are painted
const DASH = 1.5;  // metres

// Whether each half of a line is dashed, the one nearer to its lane first.
const DASHED_HALVES = {
  solid: [false], dashed: [true], double_solid: [false, false],
  solid_dashed: [false, true], dashed_solid: [true, false],
};

const NO_BOUNDS = {west: Infinity, east: -Infinity, south: Infinity, north: -Infinity};

function boundsOf(xs, ys, also = NO_BOUNDS) {
  const least = (values, start) => values.reduce((a, b) => Math.min(a, b), start);
  const most = (values, start) => values.reduce((a, b) => Math.max(a, b), start);
  return {
    west: least(xs, also.west), east: most(xs, also.east), south: least(ys, also.south), north: most(ys, also.north)};
}

class MapView extends Drawing {
  panKeys = Object.keys(KEY_MOVES);

  constructor(drive) {
    super('map');
    this.drive = drive;
    this.lanes = drive.lanes.map(lane => {
      const outline = [0, 1].map(axis => [...lane.left[axis], ...[...lane.right[axis]].reverse()]);
      return {...lane, outline, bounds: boundsOf(...outline)};
    });
    this.fitAll();
    this.listen();
  }

  screenX(x) { return (x - this.x) * this.scale + this.width / 2; }
  screenY(y) { return (this.y - y) * this.scale + this.height / 2; }
  screen([xs, ys], k) { return [this.screenX(xs[k]), this.screenY(ys[k])]; }

  /** Whether a point, or a box between two corners, touches the canvas. */
  isVisible(x0, y0, x1 = x0, y1 = y0) {
    return Math.max(x0, x1) >= 0 && Math.min(x0, x1) < this.width
        && Math.max(y0, y1) >= 0 && Math.min(y0, y1) < this.height;
  }

  look(x, y, scale) {
    Object.assign(this, {x, y, scale: clamp(scale, ...SCALES)});
    this.chosenScale = this.scale;
    this.refresh();
  }

  /** The part of the drive that is on the map; if none is, the drive and the map. */
  fitAll() {
    const {pose, answer, marks} = this.drive;
    let points = pose.map(column => column.filter((_, k) => answer[k] !== OUTSIDE_MAP));
    if (answer.every((lane, k) => lane === OUTSIDE_MAP || marks.withdrawn[k])) {
      points = pose.map((column, axis) => column.concat(this.lanes.flatMap(lane => lane.outline[axis])));
    }
    const {west, east, south, north} = boundsOf(...points);
    this.look((west + east) / 2, (south + north) / 2,
              0.92 * Math.min(this.width / (east - west + 20), this.height / (north - south + 20)));
  }

  /** Those of an answer's estimate, fix and true position that are known. */
  positions(k) { return [this.drive.pose, this.drive.fix, this.drive.truePosition].filter(([xs]) => xs[k] !== null); }

  /** Fits the first answer between two rows of pixels, with as many of the next as leave the lanes their names. */
  fitAnswers(first, last, closest, [top, bottom]) {
    const scaleFor = ({west, east, south, north}) =>
      Math.min(closest, (this.width - 2 * MARGIN) / (east - west), (bottom - top - 2 * MARGIN) / (north - south));
    let bounds;
    for (let k = first; k <= last; k++) {
      const wider = boundsOf(...[0, 1].map(axis => this.positions(k).map(columns => columns[axis][k])), bounds);
      if (bounds && scaleFor(wider) < DETAIL_SCALE) break;
      bounds = wider;
    }
    const {west, east, south, north} = bounds, scale = clamp(scaleFor(bounds), ...SCALES);
    this.look((west + east) / 2, (south + north) / 2 + (top + bottom - this.height) / 2 / scale, scale);
  }

  /** Zooms out for a fix that lies far off, and back in after it. */
  followSelection(rows) {
    const {chosenScale, drive: {selected}} = this;
    this.fitAnswers(selected, selected, chosenScale, rows);
    this.chosenScale = chosenScale;
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = clamp(this.scale * factor, ...SCALES), shift = 1 / this.scale - 1 / scale;
    this.look(this.x + (x - this.width / 2) * shift, this.y - (y - this.height / 2) * shift, scale);
  }

  move(dx, dy) { this.look(this.x - dx / this.scale, this.y + dy / this.scale, this.scale); }

  click(x, y, reach = 20) {
    const [first, last] = this.drive.shown;
    let nearest = null, distance = reach;
    for (let k = first; k <= last; k++) {
      for (const columns of this.positions(k)) {
        const [px, py] = this.screen(columns, k), apart = Math.hypot(px - x, py - y);
        if (apart < distance) [nearest, distance] = [k, apart];
      }
    }
    if (nearest !== null) this.drive.select(nearest);
  }

  draw() {
    const {drive} = this, {marks} = drive, radius = clamp(this.scale / 3, 1.3, 4);
    const lanes = this.lanes.filter(({bounds: {west, east, south, north}}) =>
      this.isVisible(this.screenX(west), this.screenY(north), this.screenX(east), this.screenY(south)));
    this.drawLanes(lanes);
    for (const line of lanes.flatMap(lane => lane.stops)) {
      this.trace(line);
      this.stroke(COLOUR.stop, clamp(this.scale / 2, 2, 8));
    }
    if (this.scale >= DETAIL_SCALE) {
      this.drawSegments(COLOUR.truth, drive.truePosition, drive.truePosition, 1);
      this.drawSegments(COLOUR.fix, drive.fix, drive.pose, 0);
    }
    this.drawDots(drive.fix, radius * 0.8, COLOUR.fix, k => !marks.distrusted[k]);
    this.drawDots(drive.fix, radius + 1.5, COLOUR.distrusted, k => marks.distrusted[k]);
    this.drawDots(drive.pose, radius, COLOUR.answer, k => !marks.reckoned[k] && !marks.withdrawn[k]);
    for (const [mark, extra] of Object.entries({reckoned: 1, withdrawn: 1, unsure: 1.5, wrong: 1.5})) {
      this.drawDots(drive.pose, radius + extra, COLOUR[mark], k => marks[mark][k]);
    }
    this.drawGaps(Math.round(radius) + 3);
    const placed = [];
    if (this.scale >= DETAIL_SCALE) lanes.forEach(lane => this.drawName(lane, placed));
    this.drawSelection();
    this.drawScale();
  }

  /** `shift` is in pixels to the line's left. */
  trace(line, shift = 0) {
    const [xs, ys] = line;
    this.pen.beginPath();
    xs.forEach((_, k) => {
      const before = Math.max(k - 1, 0), after = Math.min(k + 1, xs.length - 1), [x, y] = this.screen(line, k);
      const angle = shift && Math.atan2(ys[after] - ys[before], xs[after] - xs[before]);
      this.pen.lineTo(x - shift * Math.sin(angle), y - shift * Math.cos(angle));
    });
  }

  fillLane(lane, colour) {
    this.trace(lane.outline);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  drawLanes(lanes) {
    for (const lane of lanes) this.fillLane(lane, COLOUR.road);
    const {trueLane, answer, selected} = this.drive;
    for (const [number, colour] of [[trueLane[selected], COLOUR['true-lane']], [answer[selected], COLOUR.chosen]]) {
      if (number in this.lanes) this.fillLane(this.lanes[number], colour);
    }
    for (const lane of lanes) {
      this.trace(lane.outline);
      this.pen.closePath();
      this.stroke(COLOUR.edge, clamp(this.scale / 4, 0.3, 1));
    }
    if (this.scale < PAINT_SCALE) return;
    const isPainted = line => line.type in DASHED_HALVES;  // these come last, so that no bare edge covers them
    lanes.flatMap(lane => lane.lines).sort((a, b) => isPainted(a) - isPainted(b)).forEach(this.drawMarking, this);
  }

  drawMarking({side, type, points}) {
    const width = clamp(this.scale / 8, 1, 3), halves = DASHED_HALVES[type] ?? [];
    // Covers the outline, and the neighbour's copy of this line, whose dashes would fill our gaps.
    this.trace(points);
    if (type === 'curb') this.stroke(COLOUR.edge, 2 * width);
    else this.stroke(COLOUR.road, (halves.length > 1 ? 3 : 1) * width + 1);
    halves.forEach((dashed, half) => {
      this.trace(points, (side === 'left' ? width : -width) * (2 * half + 1 - halves.length));
      this.pen.setLineDash(dashed ? [Math.max(DASH * this.scale, 4)] : []);
      this.stroke(COLOUR.paint, width);
    });
    this.pen.setLineDash([]);
  }

  /** The point of a line nearest to x, y on the screen, and the line's direction there. */
  nearestOn(line, x, y) {
    let best = null;
    for (let k = 1; k < line[0].length; k++) {
      const [x0, y0] = this.screen(line, k - 1), [x1, y1] = this.screen(line, k), dx = x1 - x0, dy = y1 - y0;
      const share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const point = {x: x0 + share * dx, y: y0 + share * dy, angle: Math.atan2(dy, dx)};
      point.distance = Math.hypot(point.x - x, point.y - y);
      if (!best || point.distance < best.distance) best = point;
    }
    return best;
  }

  /** With an arrow for its direction, on the lane's visible part, unless a name in `placed` is in the way. */
  drawName(lane, placed) {
    const {west, east, south, north} = lane.bounds, room = this.pen.measureText(lane.id).width + 40;
    if (Math.hypot(east - west, north - south) * this.scale < 1.5 * room) return;
    const across = (low, high, size) => 0.75 * Math.max(low, 0) + 0.25 * Math.min(high, size);
    const left = this.nearestOn(lane.left, across(this.screenX(west), this.screenX(east), this.width),
                                across(this.screenY(north), this.screenY(south), this.height));
    const right = this.nearestOn(lane.right, left.x, left.y), backwards = Math.cos(left.angle) < 0;
    const x = 0.25 * left.x + 0.75 * right.x, y = 0.25 * left.y + 0.75 * right.y;
    if (placed.some(other => Math.hypot(other.x - x, other.y - y) < NAME_SPACING)) return;
    placed.push({x, y});
    this.pen.save();
    this.pen.translate(x, y);
    this.pen.rotate(left.angle + (backwards ? Math.PI : 0));
    this.text(lane.twoWay ? `↔ ${lane.id}` : backwards ? `← ${lane.id}` : `${lane.id} →`, 0, 0, 'center');
    this.pen.restore();
  }

  /** From each fix in `from` to the one `ahead` of it in `to`. */
  drawSegments(colour, from, to, ahead) {
    const [first, last] = this.drive.shown, {trip} = this.drive;
    this.pen.beginPath();
    for (let k = first; k + ahead <= last; k++) {
      if (from[0][k] === null || to[0][k + ahead] === null || trip[k] !== trip[k + ahead]) continue;
      const [x0, y0] = this.screen(from, k), [x1, y1] = this.screen(to, k + ahead);
      if (!this.isVisible(x0, y0, x1, y1)) continue;
      this.pen.moveTo(x0, y0);
      this.pen.lineTo(x1, y1);
    }
    this.stroke(colour, 0.8);
  }

  /** At most one dot for every two pixels each way, which keeps a long drive quick. */
  drawDots(points, radius, colour, wanted) {
    const [first, last] = this.drive.shown, taken = new Set();
    for (let k = first; k <= last; k++) {
      const x = this.screenX(points[0][k]), y = this.screenY(points[1][k]), cell = (y >> 1) * this.width + (x >> 1);
      if (points[0][k] === null || !this.isVisible(x, y) || taken.has(cell) || !wanted(k)) continue;
      taken.add(cell);
      this.dot(x, y, radius, colour);
    }
  }

  /** A frame around the answer on either side of a gap. */
  drawGaps(reach) {
    const [first, last] = this.drive.shown;
    this.pen.beginPath();
    for (let k = first; k <= last; k++) {
      if (!this.drive.marks.trip[k]) continue;
      const [x, y] = this.screen(this.drive.pose, k).map(Math.round);
      this.pen.rect(x - reach, y - reach, 2 * reach, 2 * reach);
    }
    this.stroke(COLOUR.trip, 2);
  }

  drawSelection() {
    const {drive} = this, {pose, fix, truePosition, selected: k} = drive;
    const ring = (columns, radius, colour) => {
      this.pen.beginPath();
      this.pen.arc(...this.screen(columns, k), radius, 0, 2 * Math.PI);
      this.stroke(colour, 2);
    };
    if (fix[0][k] !== null) ring(fix, 7, COLOUR.fix);
    ring(pose, 9, COLOUR.ink);
    if (truePosition[0][k] !== null) this.dot(...this.screen(truePosition, k), 3, COLOUR.truth);
    const isWrong = drive.marks.wrong[k], side = isWrong && truePosition[1][k] > pose[1][k] ? 1 : -1;
    this.drawLabel(drive.answerName(k), ...this.screen(pose, k), side, COLOUR.chosen);
    if (isWrong) {
      const words = `true: ${drive.laneName(drive.trueLane[k])}`;
      this.drawLabel(words, ...this.screen(truePosition, k), -side, COLOUR['true-lane']);
    }
  }

  /** Above a point if `side` is -1, and below it if 1, but within the canvas. */
  drawLabel(words, x, y, side, colour) {
    if (!this.isVisible(x, y)) return;
    const width = this.pen.measureText(words).width + 10;
    const left = clamp(x - width / 2, 0, this.width - width), top = clamp(y + 22 * side - 9, 0, this.height - 18);
    this.box(left - 1, top - 1, width + 2, 20, COLOUR.ink);
    this.box(left, top, width, 18, colour);
    this.text(words, left + 5, top + 10, 'left', COLOUR.ink);
  }

  drawScale() {
    const metres = roundStep(70 / this.scale), y = this.height - 14;
    this.line(14, y, 14 + metres * this.scale, y, COLOUR.ink, 2);
    this.text(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 14, y - 11, 'left', COLOUR.ink);
  }
}
