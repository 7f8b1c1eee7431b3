// Unpack plotly.js and the part, and draw them. No text of the user's goes to plotly, which would read it as markup.
(async () => {
  const [view, menu, pointed] = ["turntable", "field", "pointed"].map((id) => document.getElementById(id));
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const array = (Kind, text) => new Kind(bytes(text).buffer);
  const unpack = (id) => {
    const stream = new Blob([bytes(document.getElementById(id).textContent)]).stream();
    return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).text();
  };
  const vector = ([x, y, z], size = 1) => ({ x: x * size, y: y * size, z: z * size });
  const columns = (text) => {
    const all = array(Float32Array, text), count = all.length / 3;
    return { x: all.slice(0, count), y: all.slice(count, 2 * count), z: all.slice(2 * count) };
  };
  try {
    const script = document.createElement("script");
    script.textContent = await unpack("packed-library");
    document.head.append(script);
    const data = JSON.parse(await unpack("packed-data"));
    const points = columns(data.points), triangles = array(Uint32Array, data.triangles);
    const nodeOf = array(Uint32Array, data.nodeOf), ids = array(Float64Array, data.ids);
    const reach = 1.05 * Math.max(...Object.values(points).map((each) => each.reduce((a, b) => Math.max(a, Math.abs(b)), 0)));
    const axis = { visible: false, range: [-reach, reach], showspikes: false };
    const lighting = { ambient: 0.75, diffuse: 0.4, specular: 0, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
    const side = (4 * reach) / data.height;  // the parallel view is 2 high
    let shown;

    const faces = (levels, wanted) => {
      const [i, j, k] = [[], [], []];
      for (let at = 0; at < triangles.length; at += 3) {
        const [a, b, c] = triangles.subarray(at, at + 3);
        if (Number.isNaN(levels[a] + levels[b] + levels[c]) !== wanted) { i.push(a); j.push(b); k.push(c); }
      }
      return { type: "mesh3d", ...points, i, j, k, lighting, flatshading: true, hoverinfo: "none", visible: i.length > 0 };
    };

    const draw = async () => {
      const field = data.fields[menu.selectedIndex], atNodes = array(Float32Array, field.levels);
      const levels = Float32Array.from(nodeOf, (node) => atNodes[node]);
      const colours = { colorscale: field.stops, cmin: 0, cmax: 1 };
      const colorbar = { tickvals: field.ticks.map((t) => t[0]), ticktext: field.ticks.map((t) => t[1]), ticks: "outside", len: 0.85, thickness: 18 };
      shown = { values: array(Float32Array, field.values), dots: field.dots };
      const parts = [
        { ...faces(levels, true), ...colours, intensity: levels.map((level) => level || 0), showscale: false },
        { ...faces(levels, false), color: data.grey },
        { type: "scatter3d", mode: "markers", ...columns(field.dotPlaces), hoverinfo: "none",
          marker: { ...colours, size: 4, color: field.dots.map((node) => atNodes[node]) } },
        { type: "scatter3d", mode: "markers", x: [0], y: [0], z: [0], hoverinfo: "skip",
          marker: { ...colours, size: 0.01, color: [0], showscale: true, colorbar } },
      ];
      const annotations = field.spots.map((place, rank) => ({
        ...vector(place), text: `${rank + 1}`, bgcolor: "#fff", bordercolor: "#1b2330", arrowwidth: 1, ax: 18 + 4 * rank, ay: -30,
      }));
      await Plotly.react(view, parts, {
        margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: 1, font: { size: 14, color: "#1b2330" },
        scene: { xaxis: axis, yaxis: axis, zaxis: axis, annotations, dragmode: "orbit", aspectmode: "manual", aspectratio: vector([1, 1, 1], side),
          camera: { eye: vector(data.eye, 2 * side), up: vector(data.up), projection: { type: "orthographic" } } },
      }, { responsive: true, displaylogo: false, modeBarButtons: [["orbitRotation", "pan3d", "resetCameraLastSave3d"]] });
      view.dataset.shown = menu.selectedIndex;
    };

    await draw();
    menu.addEventListener("change", draw);
    view.on("plotly_hover", ({ points: [point] }) => {
      const node = point.curveNumber === 2 ? shown.dots[point.pointNumber] : nodeOf[point.pointNumber];
      const place = [point.x, point.y, point.z].map((value, n) => +(value + data.centre[n]).toFixed(4)).join(", ");
      const value = shown.values[node];
      pointed.textContent = `Node ${ids[node]} at (${place}): ${Number.isNaN(value) ? "no value" : +value.toPrecision(5)}`;
    });
  } catch (error) {
    view.textContent = `This browser cannot show the view (${error.message}).`;
  }
})();
