// Draws crowds on a floor, for the player and the slider. pictures.py describes a frame's bytes.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function make(tag, parent, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
}

// Fills `parent` with a screen for each model, and gives for each a function (frame, status).
const openScreens = (() => {
  const PIXELS = 1000; // along a floor's longer side
  const MARGIN = 6;
  const rgb = data.colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));

  function drawPeople(pen, floor, bytes, scale) {
    const [view, most] = [new DataView(bytes.buffer), 2 ** data.positionBits - 1];
    for (let at = 0; at < bytes.length; at += 4) {
      const person = view.getUint32(at, true);
      const x = ((person & most) / most) * floor.size[0];
      const y = (((person >>> data.positionBits) & most) / most) * floor.size[1];
      pen.fillStyle = data.colours[person >>> (2 * data.positionBits)];
      pen.beginPath();
      pen.arc(x, y, Math.max(data.body / 2, 1.5 / scale), 0, 2 * Math.PI);
      pen.fill();
    }
  }

  function drawField(pen, floor, bytes) {
    const [nx, ny] = floor.cells;
    const image = new ImageData(nx, ny);
    for (let cell = 0; cell < nx * ny; cell++) {
      const sum = [0, 0, 0];
      let total = 0;
      for (let g = 0; g * nx * ny < bytes.length; g++) {
        const level = bytes[g * nx * ny + cell];
        total += level;
        for (let channel = 0; channel < 3; channel++) sum[channel] += level * rgb[g][channel];
      }
      const strength = Math.sqrt(Math.min(total / data.densityLevels, 1));
      if (total) image.data.set([...sum.map((value) => value / total), 255 * strength], 4 * cell);
    }
    const raster = Object.assign(document.createElement("canvas"), { width: nx, height: ny });
    raster.getContext("2d").putImageData(image, 0, 0);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(raster, 0, 0, ...floor.size);
  }

  function drawFloor(pen, floor, scale) {
    pen.beginPath();
    pen.rect(0, 0, ...floor.size);
    for (const ring of floor.rings) {
      ring.forEach((point, at) => (at ? pen.lineTo(...point) : pen.moveTo(...point)));
    }
    pen.fillStyle = data.outside;
    pen.fill("evenodd");
    const line = ([x0, y0, x1, y1], colour, pixels) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / scale });
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
      pen.stroke();
    };
    for (const step of floor.steps) line(step, data.step, 1);
    floor.pieces.forEach((piece, k) => (floor.isDoor[k] ? line(piece, data.door, 8) : line(piece, data.wall, 3)));
    for (const seam of floor.seams) line(seam, data.seam, 8);
    for (const [name, x, y, isStorey] of floor.labels) {
      pen.save();
      pen.transform(1 / scale, 0, 0, -1 / scale, x, y);
      Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "white", lineWidth: 4 });
      pen.font = isStorey ? "bold 26px sans-serif" : "18px sans-serif";
      pen.fillStyle = isStorey ? data.wall : data.seam;
      pen.strokeText(name, 0, 0);
      pen.fillText(name, 0, 0);
      pen.restore();
    }
  }

  return (parent, floor, models) => {
    const [width, height] = [floor.size[0], floor.size[1] + floor.headroom];
    const scale = PIXELS / Math.max(width, height);
    parent.replaceChildren();
    const grid = Object.assign(make("div", parent), { className: "screens" });
    grid.classList.toggle("long", width > 1.3 * height || floor.headroom > 0);
    const legend = Object.assign(make("p", parent, "Groups:"), { className: "note" });
    floor.groups.forEach((name, g) => {
      make("span", legend, " ● ").style.color = data.colours[g % rgb.length];
      legend.append(name);
    });
    return models.map(({ name, colour }) => {
      const figure = make("figure", grid);
      const caption = make("figcaption", figure);
      make("b", caption, name).style.color = colour;
      const note = make("span", caption);
      const canvas = Object.assign(make("canvas", figure), { role: "img", ariaLabel: name });
      canvas.width = width * scale + 2 * MARGIN;
      canvas.height = height * scale + 2 * MARGIN;
      const pen = canvas.getContext("2d");
      return (frame, status) => {
        pen.resetTransform();
        pen.clearRect(0, 0, canvas.width, canvas.height);
        pen.setTransform(scale, 0, 0, -scale, MARGIN, height * scale + MARGIN);
        if (frame) {
          const bytes = Uint8Array.from(atob(frame.data), (letter) => letter.charCodeAt(0));
          (frame.particles ? drawPeople : drawField)(pen, floor, bytes, scale);
        }
        drawFloor(pen, floor, scale);
        note.textContent = ` · ${status}`;
      };
    });
  };
})();
