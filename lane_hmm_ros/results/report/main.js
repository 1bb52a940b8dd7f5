// Ties the drawings, the side panel and the controls together. Text from the user's files goes in as textContent.

const LISTED_RUNS = 50;
const NAMED_ANSWERS = 2;  // of a run
const CONTEXT = 40;  // seconds shown around a fix that is looked at closely

const byId = id => document.getElementById(id);
const drive = new Drive(JSON.parse(byId('data').textContent));
const mapView = new MapView(drive);
const timeline = new Timeline(drive);
if (drive.hasTruth) new ReliabilityDiagram(drive.bins);
for (const key of document.querySelectorAll('.key')) {
  key.style.setProperty('--colour', COLOUR[key.dataset.mark]);
  key.hidden = drive.marks[key.dataset.mark]?.includes(true) === false;
}

function describeReceiver(k) {
  if (drive.deadReckoned[k]) return drive.marks.withdrawn[k] ? 'no fix' : 'no fix; dead-reckoned';
  const error = drive.receiverError[k] ? `, σ = ${drive.receiverError[k].toFixed(2)} m` : '';
  return (drive.distrusted[k] ? 'not trusted' : 'trusted') + error;
}

function describeTrip(k) {
  const gap = next => drive.time[next] < drive.time[next - 1] ? 'a step back in time'
    : `a gap of ${Number((drive.time[next] - drive.time[next - 1]).toFixed(1))} s`;
  if (drive.followsGap(k)) return `${drive.trip[k]}, after ${gap(k)}`;
  return drive.followsGap(k + 1) ? `${drive.trip[k]}, before ${gap(k + 1)}` : drive.trip[k];
}

function describeSelection() {
  const k = drive.selected;
  const metres = ([xs, ys]) => xs[k] === null ? 'unknown' : `${xs[k].toFixed(2)} m east, ${ys[k].toFixed(2)} m north`;
  const [runnerUp] = drive.candidates[k].filter(([lane]) => lane !== drive.answer[k]).sort((a, b) => b[1] - a[1]);
  const facts = [
    ['Time', drive.clock(k, 2)],
    ['Answer', drive.answerName(k)],
    ['Probability', drive.marks.withdrawn[k] ? 'none' : drive.probability[k].toFixed(3)],
    ['Next', runnerUp ? `${drive.laneName(runnerUp[0])}, ${runnerUp[1].toFixed(3)}` : 'none'],
    ['Receiver', describeReceiver(k)],
    ['Bias', metres(drive.bias)],
  ];
  if (drive.marks.trip.includes(true)) facts.push(['Trip', describeTrip(k)]);
  if (drive.speedScale[k] !== null) facts.push(['Speed scale', drive.speedScale[k].toFixed(4)]);
  if (drive.gyroBias[k] !== null) facts.push(['Gyro bias', `${drive.gyroBias[k].toFixed(3)} °/s`]);
  if (drive.hasTruth) {
    facts.push(['True lane', drive.trueLane[k] === null ? 'unknown' : drive.laneName(drive.trueLane[k])],
               ['True error', metres(drive.trueError)]);
  }
  const table = byId('selected');
  table.replaceChildren();
  for (const fact of facts) {
    const row = table.insertRow();
    for (const words of fact) row.insertCell().textContent = words;
  }
}

/** The rows of the map that are in the window and above the details. */
function uncoveredRows() {
  const {top, height} = mapView.canvas.getBoundingClientRect();
  const from = Math.max(-top, 0), to = Math.min(byId('details').getBoundingClientRect().top - top, height);
  return to - from > 3 * MARGIN ? [from, to] : [0, height];
}

function lookClosely(first, last = first) {
  drive.show(drive.start[first] - CONTEXT / 2, CONTEXT + drive.start[last] - drive.start[first]);
  drive.select(first);
  mapView.fitAnswers(first, last, LANE_SCALE, uncoveredRows());
}

function listRuns() {
  const runs = drive.suspectRuns().slice(0, LISTED_RUNS);
  if (!runs.length) byId('runs').textContent = 'None.';
  for (const {first, last, duration} of runs) {
    const button = byId('runs').appendChild(document.createElement('button'));
    const names = drive.answersIn(first, last).map(lane => drive.laneName(lane)), more = names.splice(NAMED_ANSWERS);
    button.textContent = `${drive.clock(first)} · ${Number(duration.toFixed(2))} s · ${names.join(', ')}`
                       + (more.length ? ` and ${more.length} more` : '');
    button.onclick = () => lookClosely(first, last);
  }
  return runs;
}

function fitTables() {
  for (const table of document.querySelectorAll('table:has(thead)')) {
    table.classList.remove('stacked');
    if (table.offsetWidth <= table.previousElementSibling.offsetWidth + 1) continue;  // the card's heading
    table.classList.add('stacked');
    const columns = table.rows[0].cells;
    for (const cell of table.querySelectorAll('td')) cell.dataset.column = columns[cell.cellIndex].textContent;
  }
}

addEventListener('resize', fitTables);
drive.addEventListener('change', () => {
  mapView.refresh();
  timeline.refresh();
  describeSelection();
});
drive.addEventListener('jump', () =>
  mapView.fitAnswers(drive.selected, drive.selected, Math.max(mapView.scale, DETAIL_SCALE), uncoveredRows()));

byId('map-in').onclick = () => mapView.zoom(2);
byId('map-out').onclick = () => mapView.zoom(1 / 2);
byId('time-in').onclick = () => timeline.zoom(2);
byId('time-out').onclick = () => timeline.zoom(1 / 2);
byId('to-lane').onclick = () => lookClosely(drive.selected);
byId('whole-drive').onclick = () => {
  drive.show(0, drive.duration);
  mapView.fitAll();
};
byId('go-to').onsubmit = event => {
  event.preventDefault();
  const {k, remark} = findTime(drive, byId('time').value);
  byId('time-remark').textContent = remark;
  byId('time').ariaInvalid = k === undefined;
  if (k !== undefined) lookClosely(k);
};
byId('time').placeholder = drive.clock(drive.count >> 1);
byId('time-remark').textContent = describeSpan(drive);
document.addEventListener('keydown', event => {
  const step = {ArrowLeft: -1, ArrowRight: 1}[event.key];
  if (!step || event.altKey || event.defaultPrevented || event.target.matches('input')) return;
  drive.select(drive.selected + step);
  mapView.followSelection(uncoveredRows());
});

fitTables();
drive.select(listRuns()[0]?.first ?? 0);
