//! A picture as SVG. Each event has a row of its own, so no two labels can collide.

use std::fmt::{self, Formatter};

use super::shapes::{
    FAINT, GREY, INK, PROOF, Spot, arrow, between, clip, distance, dot, escape, line, text, width,
};
use super::{Edge, Picture, Point};

const MARGIN: f64 = 20.0;
const ROW: f64 = 28.0;
const TOP: f64 = 112.0;
/// The most characters of a lane's name, a span, a message and a place.
const CLIPS: [usize; 4] = [24, 36, 80, 28];

/// For requests. They stay apart for colour-blind readers, and from the proof's colour.
const COLOURS: [&str; 6] = ["#0550ae", "#116329", "#8250df", "#7d4e00", "#0a7b83", "#99286e"];

/// Where things are.
struct Layout<'a> {
    picture: &'a Picture,
    names: Vec<String>,
    lanes: Vec<f64>,
    rows: Vec<f64>,
    /// The left edges of the marks, spans, messages and places.
    columns: [f64; 4],
    width: f64,
    /// Where the lanes end.
    bottom: f64,
}

impl fmt::Display for Picture {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let layout = Layout::new(self);
        let (width, height) = (layout.width, layout.bottom + 84.0);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="13">"#
        )?;
        writeln!(f, "<title>{}</title>\n<defs>", escape(&self.title))?;
        for (id, colour) in [("plain", GREY), ("proof", PROOF)] {
            writeln!(
                f,
                r#"<marker id="{id}" markerUnits="userSpaceOnUse" markerWidth="11" markerHeight="10" refX="9" refY="5" orient="auto"><path d="M0 0L11 5L0 10z" fill="{colour}"/></marker>"#
            )?;
        }
        writeln!(f, "</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>")?;
        text(f, (MARGIN, 30.0), INK, r#" font-size="17" font-weight="bold""#, &self.title)?;
        let (shown, all) = (self.points.len(), self.points.len() + self.hidden);
        let scope = format!(
            "Time runs downward. Only lanes and arrows prove an order. These are the nearest {shown} of {all} events."
        );
        text(f, (MARGIN, 52.0), GREY, "", &scope)?;
        layout.draw_rows(f)?;
        layout.draw_lanes(f)?;
        layout.draw_edges(f)?;
        layout.draw_points(f)?;
        layout.draw_legend(f)?;
        writeln!(f, "</svg>")
    }
}

impl<'a> Layout<'a> {
    fn new(picture: &'a Picture) -> Self {
        let (names, mut right) = (headings(&picture.lanes), MARGIN);
        let lanes = names.iter().map(|name| {
            let width = (width(name) + 24.0).max(96.0);
            right += width;
            right - width / 2.0
        });
        let lanes = Vec::from_iter(lanes);
        let mut y = TOP - ROW;
        let rows = picture.points.iter().map(|point| {
            y += if point.restarted { 2.0 * ROW } else { ROW };
            y
        });
        let rows = Vec::from_iter(rows);
        let widest = |column: usize| {
            let widths = picture.points.iter().map(|point| width(&labels(point)[column]));
            widths.fold(0.0, f64::max)
        };
        let spans = right + 30.0;
        let messages = spans + widest(0) + if widest(0) > 0.0 { 18.0 } else { 0.0 };
        let places = messages + widest(1) + 24.0;
        let width = (places + widest(2) + MARGIN).max(960.0);
        Self {
            picture,
            names,
            lanes,
            rows,
            columns: [right + 4.0, spans, messages, places],
            width,
            bottom: y + ROW * 0.7,
        }
    }

    fn at(&self, row: usize) -> Spot {
        (self.lanes[self.picture.points[row].lane], self.rows[row])
    }

    /// Lines of one request have one colour.
    fn colour(&self, point: &Point) -> &'static str {
        let outermost = |point: &'_ Point| {
            point.spans.split_inclusive("} ").next().map(|it| it.trim().to_owned())
        };
        let mut requests = Vec::new();
        for request in self.picture.points.iter().filter_map(outermost) {
            if !requests.contains(&request) {
                requests.push(request);
            }
        }
        let at = requests.iter().position(|it| Some(it) == outermost(point).as_ref());
        at.map_or(INK, |at| COLOURS[at % COLOURS.len()])
    }

    fn draw_rows(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [marks, spans, messages, places] = self.columns;
        for (row, point) in self.picture.points.iter().enumerate() {
            let ((x, y), [span, message, place]) = (self.at(row), labels(point));
            writeln!(f, "<g><title>{}</title>", escape(&clip(&point.event.text, 2_000)))?;
            if let Some(mark) = point.mark {
                let (top, width) = (y - ROW / 2.0 + 2.0, self.width - MARGIN);
                writeln!(
                    f,
                    r##"<rect x="10" y="{top:.1}" width="{width:.1}" height="{}" rx="4" fill="#fff3cd"/>"##,
                    ROW - 4.0
                )?;
                text(
                    f,
                    (marks + 4.0, y + 5.0),
                    PROOF,
                    r#" font-size="15" font-weight="bold""#,
                    &mark.to_string(),
                )?;
            }
            line(f, (x, y), (marks, y), FAINT, r#" stroke-dasharray="1 3""#)?;
            text(f, (spans, y + 4.5), self.colour(point), "", &span)?;
            let (colour, weight) =
                if point.is_of_layers { (GREY, "") } else { (INK, r#" font-weight="bold""#) };
            text(f, (messages, y + 4.5), colour, weight, &message)?;
            text(f, (places, y + 4.5), GREY, r#" font-size="11""#, &place)?;
            writeln!(f, "</g>")?;
        }
        Ok(())
    }

    fn draw_lanes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (lane, (name, &x)) in self.names.iter().zip(&self.lanes).enumerate() {
            text(f, (x, TOP - 28.0), INK, r#" text-anchor="middle" font-weight="bold""#, name)?;
            let mut top = TOP - 20.0;
            for (point, &y) in
                self.picture.points.iter().zip(&self.rows).filter(|(it, _)| it.lane == lane)
            {
                let dashes = if point.follows_gap { r#" stroke-dasharray="5 4""# } else { "" };
                line(f, (x, top), (x, y), FAINT, &format!(r#" stroke-width="3"{dashes}"#))?;
                if point.restarted {
                    writeln!(
                        f,
                        r#"<rect x="{:.1}" y="{:.1}" width="62" height="18" rx="3" fill="white" stroke="{INK}"/>"#,
                        x - 31.0,
                        y - ROW - 9.0
                    )?;
                    text(
                        f,
                        (x, y - ROW + 4.0),
                        INK,
                        r#" text-anchor="middle" font-size="11""#,
                        "restart",
                    )?;
                }
                top = y;
            }
            line(f, (x, top), (x, self.bottom), FAINT, r#" stroke-width="3""#)?;
        }
        Ok(())
    }

    fn draw_edges(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for &Edge { from, to, proof } in &self.picture.edges {
            let [a, b] = [from, to].map(|row| &self.picture.points[row]);
            let (start, end) = (self.at(from), self.at(to));
            if a.process != b.process {
                arrow(f, start, self.bend(from, to), end, proof)?;
            } else if proof {
                let dashes = if b.follows_gap { r#" stroke-dasharray="5 4""# } else { "" };
                line(f, start, end, PROOF, &format!(r#" stroke-width="3"{dashes}"#))?;
            }
        }
        Ok(())
    }

    /// The control point of an arrow. It bends as little as keeps it off the points that it passes.
    fn bend(&self, from: usize, to: usize) -> Spot {
        let (start, end) = (self.at(from), self.at(to));
        let middle = between(start, end, 0.5);
        if start.0 == end.0 {
            // It goes around the mark of a restart.
            return (middle.0 - 90.0, middle.1);
        }
        let is_clear = |&control: &Spot| {
            let on_curve =
                |t: f64| between(between(start, control, t), between(control, end, t), t);
            let curve = Vec::from_iter((0..200).map(|step| on_curve(f64::from(step) / 200.0)));
            (from + 1..to).all(|row| curve.iter().all(|&spot| distance(spot, self.at(row)) > 10.0))
        };
        let controls =
            [0.0, -24.0, 24.0, -48.0, 48.0, -80.0, 80.0].map(|by| (middle.0, middle.1 + by));
        controls.into_iter().find(is_clear).unwrap_or(middle)
    }

    fn draw_points(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut points = self.picture.points.iter().enumerate();
        points.try_for_each(|(row, point)| {
            dot(f, self.at(row), self.colour(point), point.is_of_layers)
        })
    }

    fn draw_legend(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Picture { points, edges, .. } = self.picture;
        let (small, mut y) = (r#" font-size="12""#, self.bottom + 30.0);
        let mut x = MARGIN;
        let mut entry = |f: &mut Formatter<'_>, y: f64, starts_row: bool, words: &str| {
            let start = if starts_row { MARGIN } else { x };
            x = start + 64.0 + width(words) * 12.0 / 13.0;
            text(f, (start + 38.0, y + 4.0), GREY, small, words).map(|()| start)
        };
        let at = entry(f, y, true, "a line that was logged")?;
        dot(f, (at + 15.0, y), INK, false)?;
        if points.iter().any(|point| point.is_of_layers) {
            let at = entry(f, y, false, "a request or a reply")?;
            dot(f, (at + 15.0, y), INK, true)?;
        }
        if points.iter().any(|point| point.follows_gap) {
            let at = entry(f, y, false, "events left out")?;
            line(f, (at, y), (at + 28.0, y), FAINT, r#" stroke-width="3" stroke-dasharray="5 4""#)?;
        }
        if points.iter().any(|point| !point.spans.is_empty()) {
            entry(f, y, false, "a colour for each request")?;
        }
        y += 24.0;
        let at = entry(f, y, true, "happened before, through messages")?;
        arrow(f, (at, y), (at + 14.0, y), (at + 36.0, y), false)?;
        if edges.iter().any(|edge| edge.proof) {
            let has_two = points.iter().any(|point| point.mark == Some('B'));
            let at = entry(
                f,
                y,
                false,
                if has_two { "proves the order of A and B" } else { "leads to A" },
            )?;
            arrow(f, (at, y), (at + 14.0, y), (at + 36.0, y), true)?;
        }
        if points.iter().any(|point| point.restarted) {
            entry(f, y, false, "restart: a new process of that name")?;
        }
        Ok(())
    }
}

/// The lanes' names. Long ones lose the opening that they share, or they could all look alike.
fn headings(names: &[String]) -> Vec<String> {
    let long = Vec::from_iter(names.iter().filter(|name| name.chars().count() > CLIPS[0]));
    let shared =
        |name: &&String| name.chars().zip(long[0].chars()).take_while(|(a, b)| a == b).count();
    let shared = long.iter().map(shared).min().filter(|&it| it > 3 && long.len() > 1);
    let heading = |name: &String| match shared.filter(|_| long.contains(&name)) {
        Some(shared) => String::from_iter("…".chars().chain(name.chars().skip(shared))),
        None => name.clone(),
    };
    names.iter().map(|name| clip(&heading(name), CLIPS[0])).collect()
}

/// A point's spans, message and place.
fn labels(point: &Point) -> [String; 3] {
    let file = point.event.file.as_deref().unwrap_or_default();
    let file = clip(file.rsplit(['/', '\\']).next().unwrap_or(file), CLIPS[3]);
    let place = format!("{file}:{}", point.event.line.unwrap_or(0));
    [clip(&point.spans, CLIPS[1]), clip(&point.message, CLIPS[2]), place]
}
