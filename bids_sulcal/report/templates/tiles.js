"use strict";
// What report/review_pictures.py wrote, fetched by hemisphere and coloured in.
const MOST_KEPT = 100, CHOSEN_COLOUR = [255, 214, 150];
/** Small pictures that are drawn once cost more to send to a graphics card than to draw. */
const IN_MEMORY = { willReadFrequently: true };
const fetched = new Map(), awaited = new Map();

/** Each file of pictures calls this. */
function receivePictures(pictures) { awaited.get(`${pictures.scan}_hemi-${pictures.hemi}`)?.(pictures); }

/** The pictures of a hemisphere, or null if their file is gone. */
function picturesOf(scan, hemi) {
  const stem = `${scan}_hemi-${hemi}`;
  const own = fetched.get(stem) ?? new Promise((resolve) => {
    const script = make("script", { src: `../review/${encodeURIComponent(stem)}.js` });
    awaited.set(stem, resolve);
    script.onload = script.onerror = () => { script.remove(); awaited.delete(stem); resolve(null); };
    document.head.append(script);
  });
  fetched.delete(stem);
  fetched.set(stem, own);
  if (fetched.size > MOST_KEPT) fetched.delete(fetched.keys().next().value);
  return own;
}

/** A view's relief, and the number of the combination of fold and sulci at each of its pixels. */
function decoded(view) {
  return view.decoded ??= Promise.all([createImageBitmap(new Blob([bytesOf(view.relief)])), gunzip(view.codes)])
    .then(([relief, codes]) => ({ relief, codes: new Uint16Array(codes) }));
}

/** The set of sulci that is shown with a name: its own, or with no name the first. */
const setShown = (pictures, name) => name ? setOf(name) : pictures.sets[0];
const numberOf = (pictures, name) => Number(Object.keys(pictures.sulci).find((number) => pictures.sulci[number].name === name) ?? 0);
const areaIn = (pictures, view, name) => pictures.views[view].areas[numberOf(pictures, name)] ?? 0;

/** The view that shows most of a sulcus, in all these hemispheres together. */
function bestView(hemispheres, name) {
  const total = (view) => hemispheres.reduce((sum, own) => sum + areaIn(own, view, name), 0);
  return Object.keys(hemispheres[0].views).filter((view) => !view.startsWith("pial")).reduce((best, view) => total(view) > total(best) ? view : best);
}

/** The view of that surface that is nearest to one of the inflated. Older pictures have no pial. */
function onSurface(pictures, view, surface) {
  const pial = [view, view === "dorsolateral" ? "dorsal" : "lateral"].map((own) => `pial ${own}`).find((own) => own in pictures.views);
  return surface === "pial" && pial || view;
}

const hasFold = (pictures, name, fold) => fold > 0 && pictures.combinations.some(([own, ...sulci]) => own === fold && sulci.includes(numberOf(pictures, name)));

/** The fold that a correction is of, if it was made on this mesh and at that fold's deepest vertex. */
function foldOf(pictures, { vertex, mesh }) {
  if (mesh && mesh.split("-")[0] !== pictures.mesh.split("-")[0]) return 0;
  return Number(Object.keys(pictures.folds).find((fold) => pictures.folds[fold].vertex === vertex) ?? 0);
}

const packed = ([red, green, blue], alpha) => (alpha << 24 | blue << 16 | green << 8 | red) >>> 0;

/** The box round the codes of part -1; its left is past its right if there are none. */
function boxOf(codes, width, height, parts) {
  let left = width, top = height, right = 0, bottom = 0;
  for (let y = 0; y < height; y += 2) for (let x = 0; x < width; x += 2) {
    if (parts[codes[y * width + x]] < 0) left = Math.min(left, x), top = Math.min(top, y), right = Math.max(right, x), bottom = y;
  }
  return [left, top, right, bottom];
}

// Every tile is coloured in here, since new canvases and their garbage would cost more than the colouring.
const layer = make("canvas", { width: 1, height: 1 }), layerPen = layer.getContext("2d", IN_MEMORY);
let layerImage = new ImageData(1, 1);

/** Fill the layer's corner with each code's colour at these `columns` and `rows`, and a line round each of the `parts`. */
function colourIn(codes, width, columns, rows, colours, parts) {
  if (layer.width < columns.length || layer.height < rows.length) {
    layerImage = new ImageData(layer.width = Math.max(layer.width, columns.length), layer.height = Math.max(layer.height, rows.length));
  }
  const pixels = new Uint32Array(layerImage.data.buffer), stride = layer.width, strongLine = packed([60, 30, 0], 255), line = packed([60, 30, 0], 110);
  const lastX = columns.length - 1, lastY = rows.length - 1;
  for (let y = 0; y <= lastY; y++) {
    const here = rows[y] * width, below = rows[Math.min(y + 1, lastY)] * width;
    for (let x = 0; x <= lastX; x++) {
      const code = codes[here + columns[x]], part = parts[code], next = parts[codes[here + columns[x < lastX ? x + 1 : x]]], under = parts[codes[below + columns[x]]];
      pixels[y * stride + x] = part === next && part === under ? colours[code] : Math.min(part, next, under) < 0 ? strongLine : part ? line : colours[code];
    }
  }
  layerPen.putImageData(layerImage, 0, 0, 0, 0, columns.length, rows.length);
}

/**
 * Draw a view on `canvas`, with the `corrections` that are yet to be measured.
 * With a `name`, that sulcus stands out; `near` then crops the picture round it.
 * With `folds`, each is outlined and the `chosen` one stands out. Gives the fold at a point.
 */
async function paint(canvas, pictures, viewName, { corrections = [], name, near, folds, chosen, lettered }) {
  const view = pictures.views[viewName], { width, height } = view, { relief, codes } = await decoded(view);
  const set = setShown(pictures, name), column = 1 + pictures.sets.indexOf(set);
  const renamed = new Map(corrections.filter((row) => setOf(row.name) === set).map((row) => [foldOf(pictures, row), numberOf(pictures, row.name)]));
  renamed.delete(0);
  const sulci = pictures.combinations.map((own) => renamed.get(own[0]) ?? (column && own[column])), wanted = name && numberOf(pictures, name);
  const strong = pictures.combinations.map(([fold], code) => chosen ? fold === chosen : Boolean(wanted) && sulci[code] === wanted);
  const colours = Uint32Array.from(sulci, (sulcus, code) => strong[code] ? packed(CHOSEN_COLOUR, 255) : sulcus ? packed(pictures.sulci[sulcus].colour, near ? 70 : 215) : 0);
  const parts = Int32Array.from(pictures.combinations, ([fold], code) => strong[code] ? -1 : folds ? fold : 0);
  const box = boxOf(codes, width, height, parts), spots = new Map();
  const gap = near ? 6 : 3;
  for (let y = 0; lettered && y < height; y += gap) for (let x = 0; x < width; x += gap) {
    const sulcus = sulci[codes[y * width + x]];
    if (sulcus && !(near && sulcus === wanted)) (spots.get(sulcus) ?? spots.set(sulcus, []).get(sulcus)).push([x, y]);
  }
  const pen = canvas.getContext("2d", { ...IN_MEMORY, alpha: false });
  const whole = !near || box[0] > box[2], [left, top, right, bottom] = whole ? [0, 0, width, height] : box;
  const scale = Math.min(canvas.width / Math.max((right - left) * (whole ? 1 : 1.2), 440), canvas.height / ((bottom - top) * (whole ? 1 : 1.15)));
  // Keep to the picture, where it is larger than the canvas.
  const shift = (middle, size, room) => size * scale <= room ? (room - size * scale) / 2 : Math.min(0, Math.max(room - size * scale, room / 2 - middle * scale));
  const x0 = shift((left + right) / 2, width, canvas.width), y0 = shift((top + bottom) / 2, height, canvas.height);
  pen.reset();
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.imageSmoothingQuality = scale < 0.5 || scale > 1 ? "high" : "low";  // between, the cheap kind skips no pixel
  pen.drawImage(relief, x0, y0, width * scale, height * scale);
  // Only what is in sight is coloured, and no finer than the canvas shows it.
  const step = Math.max(scale, 1), sampled = (start, size, room) => {
    const from = Math.ceil(Math.max(start, 0)), count = Math.floor((Math.min(start + size * scale, room) - from) / step);
    return [from, Int32Array.from({ length: count }, (_, k) => (from + (k + 0.5) * step - start) / scale)];
  };
  const [x1, columns] = sampled(x0, width, canvas.width), [y1, rows] = sampled(y0, height, canvas.height);
  colourIn(codes, width, columns, rows, colours, parts);
  pen.globalCompositeOperation = "multiply";
  pen.drawImage(layer, 0, 0, columns.length, rows.length, x1, y1, columns.length * step, rows.length * step);
  pen.globalCompositeOperation = "source-over";
  const isInSight = ([x, y]) => x > 0 && y > 8 && x < canvas.width && y < canvas.height - 8;
  letter(pen, [...spots].map(([sulcus, own]) => [spaced(pictures.sulci[sulcus].name.replace(/^.*?\./, "")), own.map(([x, y]) => [x0 + x * scale, y0 + y * scale]).filter(isInSight)]));
  return (x, y) => {
    const [across, row] = [x - x0, y - y0].map((value) => Math.floor(value / scale));
    return across >= 0 && across < width && pictures.combinations[codes[row * width + across]]?.[0] || 0;
  };
}

/** Write each [text, spots] on the most central of its spots that has room; the largest first. */
function letter(pen, regions) {
  const taken = [], size = Math.max(pen.canvas.width / 62, 11 * Math.min(devicePixelRatio, 2));
  Object.assign(pen, { font: `${size}px Helvetica, Arial, sans-serif`, textAlign: "center", textBaseline: "middle", lineWidth: 3, lineJoin: "round", strokeStyle: "#fff", fillStyle: "#000" });
  for (const [text, spots] of regions.filter(([, own]) => own.length > 20).sort((a, b) => b[1].length - a[1].length)) {
    const middle = [0, 1].map((k) => spots.reduce((sum, spot) => sum + spot[k], 0) / spots.length), half = pen.measureText(text).width / 2;
    const away = ([x, y]) => Math.hypot(x - middle[0], y - middle[1]);
    const at = spots.sort((a, b) => away(a) - away(b)).map(([x, y]) => [Math.min(Math.max(x, half), pen.canvas.width - half), y])
      .find(([x, y]) => taken.every(([u, v, other]) => Math.abs(x - u) > half + other + 4 || Math.abs(y - v) > size + 2));
    if (at) taken.push([...at, half]), pen.strokeText(text, ...at), pen.fillText(text, ...at);
  }
}
