// Times as the page writes them, and as a reader types them.

const DAY = 86400;  // seconds
const SECONDS = /^[-+]?\d+(\.\d*)?(e[-+]?\d+)?(?= ?s?$)/i;
const CLOCK = /^(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:Z|UTC)?(?:([-+])(\d\d):?(\d\d)?)?$/i;

const isUnixTime = time => time > 1e8 && time < 1e10;
const isoOf = time => new Date(Math.round(time * 1000)).toISOString();

/** UTC where the log has Unix time, and otherwise its own seconds. */
function clockOf(time, decimals = 0) {
  return isUnixTime(time) ? isoOf(time).slice(11, decimals ? 20 + decimals : 19) : `${time.toFixed(decimals)} s`;
}

const dateAndClockOf = time => isUnixTime(time) ? `${isoOf(time).slice(0, 10)} ${clockOf(time)} UTC` : clockOf(time);

function describeSpan({time}) {
  const [from, to] = [Math.min, Math.max].map(pick => dateAndClockOf(time.reduce((a, b) => pick(a, b))));
  return `The drive runs from ${from} to ${to}.`;
}

/** Null if unreadable. A clock is cut off, and stands for up to `hidden` seconds more; `daily` has no date. */
function readTime(text) {
  const typed = text.trim().replace(',', '.').replace(/\s+/g, ' '), seconds = parseFloat(typed.match(SECONDS)?.[0]);
  if (Number.isFinite(seconds)) return {time: seconds, hidden: 0};
  const [, date, hour, minute, second, sign, zoneHours = 0, zoneMinutes = 0] = typed.match(CLOCK) ?? [];
  const midnight = date ? Date.parse(date) / 1000 : 0;
  const isDate = !date || (Number.isFinite(midnight) && isoOf(midnight).startsWith(date));
  if (!(isDate && hour < 24 && minute < 60 && (second ?? 0) < 60)) return null;
  const zone = (sign === '-' ? -1 : 1) * (3600 * zoneHours + 60 * zoneMinutes);
  return {time: midnight + 3600 * hour + 60 * minute + Number(second ?? 0) - zone,
          hidden: second?.includes('.') ? 0 : second ? 1 : 60, isClock: true, daily: !date};
}

/** The answer `k` nearest to a typed time, unless there is none, and a remark for the reader. */
function findTime(drive, text) {
  const wanted = readTime(text), hasClock = drive.time.some(isUnixTime), [example] = drive.time;
  if (!wanted || (wanted.isClock && !hasClock)) {
    const forms = isUnixTime(example) ? `${clockOf(example)}, ${dateAndClockOf(example)} or ${example}` : example;
    return {remark: `${wanted ? 'This log has no clock time' : 'Cannot read that time'}. Write it like ${forms}.`};
  }
  const offsets = drive.time.map(time =>
    time - wanted.time - (wanted.daily ? DAY * Math.round((time - wanted.time) / DAY) : 0));
  const within = offsets.findIndex(offset => offset >= 0 && offset < wanted.hidden);
  const k = within >= 0 ? within
    : offsets.reduce((best, offset, each) => Math.abs(offset) < Math.abs(offsets[best]) ? each : best, 0);
  const offset = offsets[k], time = drive.time[k] - offset, nearest = dateAndClockOf(drive.time[k]);
  const beyond = offset > 0 ? k - 1 : k + 1;  // the answer on the time's other side
  if (within >= 0 || Math.abs(offset) < 1 || drive.trip[beyond] === drive.trip[k]) {
    return {k, remark: `At ${nearest}.`};
  }
  if (drive.time.some(each => each < time) && drive.time.some(each => each > time)) {
    return {k, remark: `That is in a gap between trips. The nearest answer is at ${nearest}.`};
  }
  return {remark: `That is outside the drive. ${describeSpan(drive)}`};
}
