"""The undocumented parts of Plotly and Dash that the scripts rely on, each checked by name.

docs/architecture.md says what each is for. The plots here are made by hand, so that a part that
has moved is named even though the page's own plots would then be broken.
"""

MAKE_PLOTS = """async () => {
    const make = (data, layout) => {
        const graph = document.body.appendChild(document.createElement('div'));
        graph.style = 'position: fixed; left: 0; top: 0';
        const margin = { l: 50, r: 30, t: 20, b: 40, autoexpand: false };
        return Plotly.newPlot(graph, data, { width: 480, height: 260, margin, ...layout });
    };
    const labels = place => ['first', 'second'].map(text => ({ text, showarrow: false, ...place }));
    window.flat = await make([{ x: [1], y: [1] }, { x: [1], y: [1], yaxis: 'y2' }], {
        font: { family: 'Roboto' },
        xaxis: { type: 'log', range: [0, 4] },
        yaxis: { range: [0, 10], domain: [0.5, 1] },
        yaxis2: { range: [0, 10], domain: [0, 0.5] },
        annotations: labels({ x: 1, y: 1 }),
    });
    const side = () => ({ range: [0, 1] });
    window.solid = await make([{ type: 'scatter3d', x: [0, 1], y: [0, 1], z: [0, 1] }], {
        margin: { l: 0, r: 0, t: 0, b: 0 },
        scene: {
            xaxis: side(), yaxis: side(), zaxis: side(),
            aspectmode: 'manual', aspectratio: { x: 2, y: 1, z: 1 },
            camera: { eye: { x: 0, y: -3, z: 0 } },
            annotations: labels({ x: 1, y: 0.5, z: 1 }),
        },
    });
    window.near = (one, other, slack = 1e-6) => Math.abs(one - other) <= slack;
}"""

# The flat plot's area is 400 by 200 pixels. The solid plot's labels are 1 to the right of the
# box's centre, 0.5 above it and 3 from the eye. In a view of 45° a unit is 130/tan(π/8)/3 pixels.
PLOTLY = {
    "_fullLayout's width, height and font": """flat._fullLayout.width === 480
        && flat._fullLayout.height === 260 && flat._fullLayout.font.family === 'Roboto'""",
    "_fullLayout._size": "[...'ltwh'].map(key => flat._fullLayout._size[key]) == '50,20,400,200'",
    "an axis's _offset": """flat._fullLayout.xaxis._offset === 50
        && flat._fullLayout.yaxis2._offset === 120""",
    "an axis's _length": "flat._fullLayout.xaxis._length === 400",
    "an axis's c2p": """near(flat._fullLayout.xaxis.c2p(10), 100)
        && near(flat._fullLayout.yaxis.c2p(2), 80)""",
    "an axis's p2l": "near(flat._fullLayout.xaxis.p2l(300), 3)",
    "scene._scene.getCamera": """(({ eye, center, up }) => near(eye.y, -3) && near(center.x, 0)
        && near(up.z, 1))(solid._fullLayout.scene._scene.getCamera())""",
    "a scene's aspectratio and ranges": """solid._fullLayout.scene.aspectratio.x === 2
        && solid._fullLayout.scene.zaxis.range == '0,1'""",
    "a scene's view of 45°": """((box, unit) => near(box.x + box.width / 2, 240 + unit, 2)
        && near(box.y + box.height / 2, 130 - unit / 2, 2))(
        solid.querySelector('.annotation-scene').getBoundingClientRect(),
        130 / Math.tan(Math.PI / 8) / 3)""",
    ".js-plotly-plot": "flat.matches('.js-plotly-plot')",
    ".scatterlayer": "flat.querySelector('.scatterlayer .trace')",
    ".infolayer > .annotation[data-index]": """
        flat.querySelector('.infolayer > .annotation[data-index="1"]').textContent === 'second'""",
    ".infolayer > .annotation-scene[data-index]": """solid.querySelector(
        '.infolayer > .annotation-scene[data-index="1"]').textContent === 'second'""",
    "the event plotly_react": """new Promise(resolve => {
        flat.on('plotly_react', () => resolve(true));
        Plotly.react(flat, [], {}).then(() => setTimeout(resolve, 100));
    })""",
}
DASH = {
    "dash_component_api.getLayout": "dash_component_api.getLayout('view').props.id === 'view'",
    "dash_component_api.stringifyId": """
        dash_component_api.stringifyId({ b: 1, a: 2 }) === '{"a":2,"b":1}'""",
    "a slider's .mantine-Slider-root and aria-valuenow": """document.querySelector(
        '[data-field="set.q"] .mantine-Slider-root [role=slider]').ariaValueNow === '2'""",
}


def broken(page, checks):
    def holds(check):
        return page.evaluate(
            f"async () => {{ try {{ return Boolean(await ({check})) }} catch {{ return false }} }}"
        )

    return [name for name, check in checks.items() if not holds(check)]


def test_plotlys_internals_are_where_the_scripts_look_for_them(dashboard):
    dashboard.page.goto(f"{dashboard.url}#page=lessons")  # This page has no plots of its own.
    dashboard.until("window.Plotly").page.evaluate(MAKE_PLOTS)
    dashboard.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    assert broken(dashboard.page, PLOTLY) == []
    assert broken(dashboard.page, {"gone": "flat._fullLayout._gone.size"}) == ["gone"]


def test_dashs_internals_are_where_the_scripts_look_for_them(dashboard):
    dashboard.page.goto(f"{dashboard.url}#page=lessons")
    dashboard.until("document.querySelector('.quantity input')", seconds=30)
    assert broken(dashboard.page, DASH) == []
    calls = [request for request in dashboard.requests if request.method == "POST"]
    assert calls
    for call in calls:
        assert "/_dash-update-component" in call.url, "the route of callbacks"
        assert "x-chainviz-tab" in call.headers, "callbacks go through window.fetch"
        named = call.post_data.partition('"outputs"')[0]
        assert named.startswith('{"output":') and '"inputs"' not in named, "the order of a body"
