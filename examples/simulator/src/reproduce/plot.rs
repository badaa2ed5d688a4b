//! Draws figures as SVG. Text is left to the viewer, so no font is needed here.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const SKY: RGBColor = RGBColor(86, 180, 233);
pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub const GREY: RGBColor = RGBColor(60, 60, 60);

const FONT: &str = "sans-serif";
const TITLE_HEIGHT: u32 = 44;
const LEGEND_ROW: u32 = 24;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mark {
    /// A cloud of many points.
    Specks,
    Dots,
    Line,
    Dashes,
}

#[derive(Debug, Clone)]
pub struct Series {
    pub name: String,
    pub color: RGBColor,
    pub mark: Mark,
    pub points: Vec<(f64, f64)>,
}

#[derive(Debug, Clone)]
pub struct Panel {
    pub title: String,
    pub series: Vec<Series>,
}

#[derive(Debug, Clone)]
pub struct Axis {
    pub label: &'static str,
    pub range: Range<f64>,
    /// Writes a tick's value.
    pub tick: fn(&f64) -> String,
}

/// Panels that share their axes, and the legend of the first.
#[derive(Debug, Clone)]
pub struct Figure {
    /// The name of its file.
    pub id: &'static str,
    pub title: &'static str,
    pub size: (u32, u32),
    pub columns: usize,
    pub x: Axis,
    pub y: Axis,
    pub panels: Vec<Panel>,
}

impl Figure {
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, self.size).into_drawing_area())?;
        Ok(svg)
    }

    fn draw(&self, root: &Area<'_>) -> Result<()> {
        root.fill(&WHITE)?;
        let (title, rest) = root.split_vertically(TITLE_HEIGHT);
        let centred = TextStyle::from((FONT, 21)).pos(Pos::new(HPos::Center, VPos::Center));
        title.draw_text(self.title, &centred, (self.size.0 as i32 / 2, TITLE_HEIGHT as i32 / 2))?;

        // The legend has a strip of its own, where it hides no data.
        let entries = &self.panels[0].series;
        let per_row = if entries.len() > 4 { 3 } else { entries.len() };
        let legend_rows = entries.len().div_ceil(per_row);
        let legend_height = LEGEND_ROW * legend_rows as u32 + 12;
        let (plots, legend) = rest.split_vertically(self.size.1 - TITLE_HEIGHT - legend_height);
        let cells = legend.margin(0, 12, 70, 10).split_evenly((legend_rows, per_row));
        entries.iter().zip(&cells).try_for_each(|(series, cell)| draw_key(series, cell))?;

        let areas = plots.split_evenly((self.panels.len().div_ceil(self.columns), self.columns));
        self.panels
            .iter()
            .zip(&areas)
            .try_for_each(|(panel, area)| self.draw_panel(panel, area))?;
        Ok(root.present()?)
    }

    fn draw_panel(&self, panel: &Panel, area: &Area<'_>) -> Result<()> {
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, (FONT, 17))
            .margin(8)
            .margin_right(24)
            .x_label_area_size(44)
            .y_label_area_size(58)
            .build_cartesian_2d(self.x.range.clone(), self.y.range.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 15))
            .x_labels(9)
            .y_labels(8)
            .x_label_formatter(&self.x.tick)
            .y_label_formatter(&self.y.tick)
            .x_desc(self.x.label)
            .y_desc(self.y.label)
            .draw()?;
        for Series { color, mark, points, .. } in &panel.series {
            let points = points.iter().copied();
            match mark {
                Mark::Line => chart
                    .draw_series(LineSeries::new(points.clone(), color.stroke_width(2)))
                    .map(drop)?,
                Mark::Dashes => chart
                    .draw_series(DashedLineSeries::new(points.clone(), 5, 5, color.into()))
                    .map(drop)?,
                Mark::Specks | Mark::Dots => {}
            }
            let (radius, style) = point_style(*mark, *color);
            chart.draw_series(points.map(|point| Circle::new(point, radius, style)))?;
        }
        Ok(())
    }
}

fn point_style(mark: Mark, color: RGBColor) -> (u32, ShapeStyle) {
    match mark {
        Mark::Specks => (1, color.filled()),
        Mark::Dots => (4, color.filled()),
        Mark::Line => (3, color.filled()),
        Mark::Dashes => (3, color.into()),
    }
}

fn draw_key(series: &Series, cell: &Area<'_>) -> Result<()> {
    let middle = LEGEND_ROW as i32 / 2;
    let strokes: &[(i32, i32)] = match series.mark {
        Mark::Line => &[(0, 28)],
        Mark::Dashes => &[(0, 6), (22, 28)],
        Mark::Specks | Mark::Dots => &[],
    };
    for &(from, to) in strokes {
        cell.draw(&PathElement::new([(from, middle), (to, middle)], series.color.stroke_width(2)))?;
    }
    let (_, style) = point_style(series.mark, series.color);
    cell.draw(&Circle::new((14, middle), 4, style))?;
    let left = TextStyle::from((FONT, 16)).pos(Pos::new(HPos::Left, VPos::Center));
    Ok(cell.draw_text(&series.name, &left, (36, middle))?)
}
