// How often the answers were right, against the probability that they claimed.

class ReliabilityDiagram extends Drawing {
  constructor(bins) {
    super('reliability');
    this.bins = bins;
  }

  draw() {
    const left = 62, right = this.width - 20, top = 16, bottom = this.height - 42;
    const least = Math.min(0.5, ...this.bins.flatMap(bin => [bin.mean_probability, bin.share_right]));
    const lowestTenth = Math.floor(least * 10), low = lowestTenth / 10;
    const x = share => left + (share - low) / (1 - low) * (right - left);
    const y = share => bottom - (share - low) / (1 - low) * (bottom - top);
    for (let tenth = lowestTenth; tenth <= 10; tenth++) {
      const share = tenth / 10;
      this.line(left, y(share), right, y(share), COLOUR.rule);
      this.text(`${tenth * 10}%`, left - 8, y(share), 'right');
      this.text(share.toFixed(1), x(share), bottom + 14, 'center');
    }
    this.line(x(low), y(low), x(1), y(1), COLOUR.edge, 1.5);
    this.text('probability claimed', (left + right) / 2, bottom + 33, 'center');

    this.pen.beginPath();
    for (const bin of this.bins) this.pen.lineTo(x(bin.mean_probability), y(bin.share_right));
    this.stroke(COLOUR.answer, 1.5);
    for (const bin of this.bins) {
      this.dot(x(bin.mean_probability), y(bin.share_right), 2.5 + 1.5 * Math.log10(bin.fixes), COLOUR.answer);
    }
    this.pen.rotate(-Math.PI / 2);
    this.text('answers right', -(top + bottom) / 2, 8, 'center');
  }
}
