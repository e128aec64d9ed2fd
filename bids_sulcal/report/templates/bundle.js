"use strict";
/** What report/bundle.py wrote: its description, with `array` to read each array in it. */
async function readBundle(id) {
  const buffer = await unpack(id), size = new DataView(buffer).getUint32(0, true);
  const content = new Uint8Array(buffer, 4 + size), known = new Map();
  const array = (place) => {
    if (known.has(place)) return known.get(place);
    const [start, length, planes] = place, width = planes > 2 ? 4 : planes, bytes = new Uint8Array(width * length);
    for (let plane = 0; plane < planes; plane++) {
      for (let k = 0; k < length; k++) bytes[width * (k + 1) - planes + plane] = content[start + plane * length + k];
    }
    known.set(place, new ({ 1: Uint8Array, 2: Uint16Array, 4: Float32Array }[width])(bytes.buffer));
    return known.get(place);
  };
  return { ...JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size))), array };
}
