// What the three drawings share.

const pageStyle = getComputedStyle(document.documentElement);
const COLOUR = new Proxy({}, {get: (known, name) => known[name] ??= pageStyle.getPropertyValue(`--${name}`)});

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

  /** Sends the mouse to the subclass's zoom(factor, x, y), move(dx, dy) and click(x, y). */
  listen() {
    let last = null, dragged = 0;
    this.canvas.addEventListener('wheel', event => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 300), event.offsetX, event.offsetY);
    }, {passive: false});
    this.canvas.addEventListener('pointerdown', event => {
      this.canvas.setPointerCapture(event.pointerId);
      [last, dragged] = [event, 0];
    });
    this.canvas.addEventListener('pointermove', event => {
      if (!last || !event.buttons) return;
      const dx = event.clientX - last.clientX, dy = event.clientY - last.clientY;
      [last, dragged] = [event, dragged + Math.hypot(dx, dy)];
      this.move(dx, dy);
    });
    this.canvas.addEventListener('pointerup', event => {
      if (last && dragged < 4) this.click(event.offsetX, event.offsetY);
      last = null;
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
