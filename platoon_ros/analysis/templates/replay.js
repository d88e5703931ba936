// The platoon from above. The camera travels with it, and the road markings show the speed.

const ROAD_TOP = 36, ROAD_HEIGHT = 52, LANE = ROAD_TOP + ROAD_HEIGHT / 2;

function replay(parent, run, modes, timeline) {
  const { time, position, speed, gap, mode, speeds, vehicles, scenes } = run.tracks;
  const long = scenes.length > 1;
  let members, span, centre;

  const ends = (at) => [
    extent([members.map((v) => at(position[v]) - vehicles[v].length)])[0],
    extent([members.map((v) => at(position[v]))])[1],
  ];

  // One scale for the whole run, or closing gaps would look like a camera zooming in.
  const choose = (k) => {
    members = scenes[k].columns.map((column) => vehicles.findIndex((vehicle) => vehicle.column === column));
    const spans = Array.from(time, (_, frame) => ends((values) => values[frame])).map(([tail, front]) => front - tail);
    span = Math.max(extent([spans])[1], 0) || 10;
    if (members.length === 1) span *= 12;
    centre = 0;
  };

  const paint = (chart, context) => {
    const now = clamp(run.start + timeline.now, run.start, run.end), frame = before(time, now);
    const share = frame + 1 < time.length ? (now - time[frame]) / (time[frame + 1] - time[frame]) : 0;
    const at = (values) => (share > 1e-4 && Number.isFinite(values[frame + 1]) ? values[frame] + share * (values[frame + 1] - values[frame]) : values[frame]);
    const [tail, front] = ends(at);
    if (tail <= front) centre = (tail + front) / 2;
    const scale = (chart.width - 90) / span, x = (place) => chart.width / 2 + (place - centre) * scale;

    chart.box("#39434f", 0, ROAD_TOP, chart.width, ROAD_HEIGHT);
    const road = [centre - chart.width / 2 / scale, centre + chart.width / 2 / scale];
    for (const [place, label] of ticks(road, chart.width / 90)) {
      for (const y of [ROAD_TOP + 3, ROAD_TOP + ROAD_HEIGHT - 5]) chart.box("#aab3be", x(place) - 12, y, 24, 2);
      if (x(place) > 24 && x(place) < chart.width - 24) chart.text(`${label} m`, x(place), ROAD_TOP + ROAD_HEIGHT + 28, "center", "#8794a3");
    }

    // Labels give way to those ahead of them where vehicles crowd.
    const free = {};
    const label = (row, text, middle, y, colour) => {
      const half = context.measureText(text).width / 2 + 3, place = clamp(middle, half, chart.width - half);
      if (place + half > (free[row] ?? Infinity)) return;
      chart.text(text, place, y, "center", colour);
      free[row] = place - half;
    };
    const room = chart.width / members.length;
    for (const v of members) {
      const nose = x(at(position[v])), ahead = at(gap[v]), { length, column, index } = vehicles[v];
      if (!Number.isFinite(nose)) continue;
      const width = Math.max(length * scale, 6), middle = nose - width / 2, height = clamp(1.9 * scale, 11, 22);
      const code = mode ? mode[v][frame] : -1, hit = ahead <= 0;
      const colour = hit ? "#ff5a64" : code > 0 && modes[code] ? modes[code].colour : index ? modes[0].colour : "#fff";
      Object.assign(context, { fillStyle: colour, strokeStyle: "#1d2733", lineWidth: 1 }).beginPath();
      context.roundRect(nose - width, LANE - height / 2, width, height, [2, 5, 5, 2]);
      context.fill();
      context.stroke();
      if (width > 14) chart.box("#39434f99", nose - Math.min(width * 0.38, 14), LANE - height / 2 + 2, 3, height - 4);
      const line = run.lines.find((entry) => entry.column === column);
      label("name", room > 75 ? fitted(context, vehicles[v].label, room - 20) : `${index}`, middle, 9, line?.colour ?? INK);
      if (Number.isFinite(at(speed[v]))) label("speed", `${at(speed[v]).toFixed(1)} m/s`.replace("-0.0", "0.0"), middle, 25, FAINT);
      if (Number.isFinite(ahead) && (v !== members[0] || !long)) {
        const text = `${Math.abs(ahead) >= 10 ? ahead.toFixed(1) : format(ahead)} m`;
        label("gap", text, nose + (Math.max(ahead, 0) * scale) / 2, ROAD_TOP + ROAD_HEIGHT + 11, hit ? DANGER : INK);
      }
    }

    if (!long) return;
    const places = position.map(at), [low, high] = padded(extent([places]), 0.01), y = chart.height - 14;
    const across = (place) => ((place - low) / (high - low)) * chart.width;
    chart.text("The whole platoon, coloured by speed; the frame marks the view above", 0, y - 19, "left");
    chart.box(GRID, 0, y - 7, chart.width, 14);
    places.forEach((place, v) => chart.box(speedColour(at(speed[v]), speeds), across(place) - 2, y - 5, 4, 10));
    Object.assign(context, { strokeStyle: INK, lineWidth: 1.5 }).strokeRect(across(tail) - 3, y - 9, across(front) - across(tail) + 6, 18);
  };

  choose(0);
  const used = Object.keys(modes).filter((code) => mode?.some((codes) => codes.includes(+code)));
  const key = used.map((code) => [modes[code].colour, modes[code].name]);
  if (run.contacts.length) key.push(["#ff5a64", "in contact"]);
  const select = chooser(scenes.map((scene) => scene.label), "Vehicles to replay", (k) => {
    choose(k);
    chart.draw();
  });
  const chart = new Chart(parent, [long ? select : "", legend(key)], long ? 172 : 126, paint);
  chart.canvas.setAttribute("aria-label", "Replay from above");
  timeline.followers.push(() => chart.draw());
}
