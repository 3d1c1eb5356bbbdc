// Each channel's last seconds as a band between its lowest and highest values.

const SHOWN_S = 5;
const SHRINK_PER_DRAW = 0.997; // slowly, so that rest is not blown up to look like a contraction

export class Traces {
  #reach = 0;

  /** Channels in use set the one scale, so that a wild channel does not flatten the others. */
  draw(canvases, feed, inUse) {
    const width = Math.max(1, canvases[0].clientWidth);
    const bands = feed.stream && feed.position ? columns(feed, width) : [];
    const trusted = inUse.some(Boolean) ? bands.filter((_, channel) => inUse[channel]) : bands;
    this.#reach = Math.max(this.#reach * SHRINK_PER_DRAW, ...trusted.map((band) => band.reach));
    const colours = canvases.map((canvas) => getComputedStyle(canvas).color);
    const height = canvases[0].clientHeight;
    canvases.forEach((canvas, c) => paint(canvas, width, height, colours[c], bands[c], this.#reach));
  }
}

/** Columns are tied to sample numbers, so that the picture scrolls without shimmering. */
function columns(feed, width) {
  const count = feed.channelCount;
  const perColumn = (SHOWN_S * feed.stream.sample_rate_hz) / width;
  const firstColumn = Math.floor(feed.position / perColumn) - width;
  const start = Math.max(feed.first, Math.floor(firstColumn * perColumn));
  const values = feed.slice(start, feed.position);
  return Array.from({ length: count }, (_, channel) => {
    const low = new Float32Array(width).fill(Infinity);
    const high = new Float32Array(width).fill(-Infinity);
    let sum = 0, seen = 0, reach = 0;
    for (let x = 0; x < width; x++) {
      const from = Math.max(start, Math.floor((firstColumn + x) * perColumn));
      const to = Math.min(feed.position - 1, Math.floor((firstColumn + x + 1) * perColumn));
      for (let sample = from; sample <= to; sample++) {
        const value = values[(sample - start) * count + channel];
        if (!Number.isFinite(value)) continue;
        low[x] = Math.min(low[x], value);
        high[x] = Math.max(high[x], value);
        sum += value;
        seen++;
      }
    }
    const middle = sum / (seen || 1);
    for (let x = 0; x < width; x++) reach = Math.max(reach, high[x] - middle, middle - low[x]);
    return { low, high, middle, reach };
  });
}

function paint(canvas, width, height, colour, band, reach) {
  const [wide, tall] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== tall) [canvas.width, canvas.height] = [wide, tall];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, tall / 2);
  pen.clearRect(0, -height / 2, width, height);
  if (!band) return;
  const scale = height / 2 / (reach || 1);
  pen.fillStyle = colour;
  band.high.forEach((high, x) => {
    if (high < band.low[x]) return; // no sample here
    pen.fillRect(x, (band.middle - high) * scale - 0.5, 1, (high - band.low[x]) * scale + 1);
  });
}
