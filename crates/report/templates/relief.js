// The terrain under the marks, from the shades that the server worked out.

/** One picture of all the terrain, with its rows stretched as the map's projection stretches them. */
function paintRelief({ corners, columns, shades }) {
  const [MISSING, SEA] = [0, 1];
  const bytes = atob(shades);
  const height = bytes.length / columns;
  const [[, north], [, south]] = corners;
  const [first, last] = corners.map(project);
  const image = new ImageData(columns, height);
  for (let y = 0; y < height; y++) {
    const [, lat] = unproject([0, first[1] + ((last[1] - first[1]) * y) / (height - 1)]);
    const row = Math.round(((north - lat) / (north - south)) * (height - 1));
    for (let x = 0; x < columns; x++) {
      const shade = bytes.charCodeAt(row * columns + x);
      const grey = 140 + 0.52 * shade;
      const colour = shade === SEA ? [207, 225, 238] : [grey + 3, grey + 2, grey - 8];
      image.data.set([...colour, shade === MISSING ? 0 : 255], 4 * (y * columns + x));
    }
  }
  const picture = element("canvas", { width: columns, height });
  picture.getContext("2d").putImageData(image, 0, 0);
  const centre = [0, 1].map((axis) => (first[axis] + last[axis]) / 2);
  return { picture, first, last, centre, radius: Math.min(last[0] - first[0], last[1] - first[1]) / 2 };
}

const relief = data.relief && paintRelief(data.relief);

function drawRelief(pen) {
  const isShown = Boolean(relief) && !state.hidden.has("terrain");
  canvas.dataset.relief = isShown;
  if (!isShown) return;
  const { picture } = relief;
  const [[left, top], [right, bottom]] = [relief.first, relief.last].map(toScreen);
  pen.save();
  pen.imageSmoothingQuality = "high";
  if (hasTiles) pen.globalCompositeOperation = "multiply";
  // The corners are at the middles of the outermost pixels.
  pen.drawImage(picture, 0.5, 0.5, picture.width - 1, picture.height - 1, left, top, right - left, bottom - top);
  pen.restore();
}
