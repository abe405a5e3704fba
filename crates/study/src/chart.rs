//! Line charts as SVG.

use plotters::prelude::*;

/// Okabe and Ito's colours, which stay distinct for colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(128, 128, 128),
];

/// A named line.
#[derive(Debug, Clone)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// Its points, from left to right.
    pub points: Vec<(f64, f64)>,
}

/// Draws one line for each series, against axes named `[x, y]`.
pub fn line_chart(
    title: &str,
    [x_name, y_name]: [&str; 2],
    series: &[Series],
) -> std::io::Result<String> {
    let span = |value: fn(&(f64, f64)) -> f64, room_below: f64| {
        let values = series.iter().flat_map(|line| &line.points).map(value);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let width = (high - low).max(0.01 * high.abs()).max(1e-9);
        low - room_below * width..high + 0.04 * width
    };
    let mut svg = String::new();
    let draw = |svg: &mut String| -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let page = SVGBackend::with_string(svg, (760, 460)).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&page)
            .caption(title, ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(span(|p| p.0, 0.04), span(|p| p.1, 0.25))?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_name).y_desc(y_name).label_style(("sans-serif", 14));
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08)).draw()?;
        for (line, colour) in series.iter().zip(COLOURS.into_iter().cycle()) {
            let style = colour.filled().stroke_width(2);
            let drawn =
                chart.draw_series(LineSeries::new(line.points.clone(), style).point_size(3))?;
            drawn
                .label(&line.name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::LowerLeft).label_font(("sans-serif", 14));
        legend.background_style(WHITE.mix(0.9)).border_style(BLACK.mix(0.2)).draw()?;
        page.present()
    };
    draw(&mut svg).map_err(std::io::Error::other)?;
    Ok(svg)
}
