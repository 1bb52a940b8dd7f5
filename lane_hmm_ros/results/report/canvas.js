// What the three drawings share.

const pageStyle = getComputedStyle(document.documentElement);
const COLOUR = new Proxy({}, {get: (known, name) => known[name] ??= pageStyle.getPropertyValue(`--${name}`)});

const KEY_MOVES = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]};  // pixels
const KEY_ZOOMS = {'+': 2, '=': 2, '-': 1 / 2};

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** The least of 1, 2 or 5 times a power of ten that reaches `value`. */
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find(factor => factor * power >= value);
}

/** A canvas in CSS pixels that draws at most once a frame. Subclasses define draw(). */
class Drawing {
  constructor(id) {
    this.canvas = document.getElementById(id);
    this.pen = this.canvas.getContext('2d');
    this.measure();
    new ResizeObserver(() => this.refresh()).observe(this.canvas);
  }

  measure() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
  }

  refresh() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.measure();
      this.canvas.width = this.width * devicePixelRatio;
      this.canvas.height = this.height * devicePixelRatio;
      this.pen.scale(devicePixelRatio, devicePixelRatio);
      this.pen.font = '12px system-ui, sans-serif';
      this.pen.textBaseline = 'middle';
      if (this.width) this.draw();
    });
  }

  /** Sends input to the subclass's zoom(factor, x, y), move(dx, dy) and click(x, y), save what scrolls the page. */
  listen() {
    const {canvas} = this, pointers = new Map();
    const on = (type, listener) => canvas.addEventListener(type, listener, {passive: false});
    let dragged = 0;
    on('wheel', event => {
      if (!event.ctrlKey && !event.metaKey) return;  // a pinch on a touchpad comes with ctrlKey
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 30 : 1) / 300), event.offsetX, event.offsetY);
    });
    on('pointerdown', event => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      dragged = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    on('pointermove', ({pointerId, pointerType, offsetX: x, offsetY: y}) => {
      if (!pointers.has(pointerId)) return;
      const [x0, y0] = pointers.get(pointerId), [, other] = [...pointers].find(([id]) => id !== pointerId) ?? [];
      pointers.set(pointerId, [x, y]);
      dragged += Math.hypot(x - x0, y - y0);
      if (!other) return this.move(x - x0, pointerType === 'touch' ? 0 : y - y0);
      const apart = (px, py) => Math.hypot(px - other[0], py - other[1]) || 1;
      this.move((x - x0) / 2, (y - y0) / 2);
      this.zoom(apart(x, y) / apart(x0, y0), (x + other[0]) / 2, (y + other[1]) / 2);
    });
    on('pointerup', event => { if (pointers.size && dragged < 4) this.click(event.offsetX, event.offsetY); });
    on('lostpointercapture', event => pointers.delete(event.pointerId));
    on('mousedown', event => {  // takes no focus, so that the arrows step on from the answer clicked
      event.preventDefault();
      document.activeElement.blur();
    });
    on('keydown', event => {
      const {key} = event;
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (key in KEY_ZOOMS) this.zoom(KEY_ZOOMS[key]);
      else if (key === 'Enter') this.click(this.width / 2, this.height / 2, Infinity);
      else if (event.shiftKey || !this.panKeys.includes(key)) return;
      else this.move(...KEY_MOVES[key]);
      event.preventDefault();
    });
  }

  line(x0, y0, x1, y1, colour, width = 1) {
    this.pen.beginPath();
    this.pen.moveTo(x0, y0);
    this.pen.lineTo(x1, y1);
    this.stroke(colour, width);
  }

  stroke(colour, width) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = width;
    this.pen.stroke();
  }

  dot(x, y, radius, colour) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fillStyle = colour;
    this.pen.fill();
  }

  box(x, y, width, height, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  text(words, x, y, align = 'left', colour = COLOUR.faint) {
    this.pen.textAlign = align;
    this.pen.fillStyle = colour;
    this.pen.fillText(words, x, y);
  }
}
