//! The SVG elements of a picture.

use std::fmt::{self, Formatter};

use crate::printable;

pub const INK: &str = "#1f2328";
pub const GREY: &str = "#6e7781";
pub const FAINT: &str = "#d0d7de";
pub const PROOF: &str = "#d1410c";
/// The widest that a character of 13 px is in the usual monospace fonts.
const LETTER: f64 = 7.9;

pub type Spot = (f64, f64);

pub fn dot(f: &mut Formatter<'_>, (x, y): Spot, colour: &str, is_hollow: bool) -> fmt::Result {
    let (radius, fill) = if is_hollow { (4.0, "white") } else { (5.5, colour) };
    writeln!(
        f,
        r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{fill}" stroke="{colour}" stroke-width="1.5"/>"#
    )
}

/// It ends at the rim of the point `to`.
pub fn arrow(
    f: &mut Formatter<'_>,
    from: Spot,
    control: Spot,
    to: Spot,
    is_proof: bool,
) -> fmt::Result {
    let (colour, width, head) = if is_proof { (PROOF, 2.5, "proof") } else { (GREY, 1.3, "plain") };
    let spots = [from, control, between(to, control, 8.0 / distance(to, control))];
    let [from, control, to] = spots.map(|(x, y)| format!("{x:.1} {y:.1}"));
    writeln!(
        f,
        r#"<path d="M{from}Q{control} {to}" fill="none" stroke="{colour}" stroke-width="{width}" marker-end="url(#{head})"/>"#
    )
}

pub fn between(a: Spot, b: Spot, share: f64) -> Spot {
    (a.0 + (b.0 - a.0) * share, a.1 + (b.1 - a.1) * share)
}

pub fn distance(a: Spot, b: Spot) -> f64 {
    (b.0 - a.0).hypot(b.1 - a.1)
}

pub fn line(
    f: &mut Formatter<'_>,
    (x1, y1): Spot,
    (x2, y2): Spot,
    colour: &str,
    style: &str,
) -> fmt::Result {
    writeln!(
        f,
        r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" stroke="{colour}"{style}/>"#
    )
}

/// With the titles, this is the only way for a log's text into the picture.
pub fn text(
    f: &mut Formatter<'_>,
    (x, y): Spot,
    colour: &str,
    style: &str,
    words: &str,
) -> fmt::Result {
    match words {
        "" => Ok(()),
        _ => writeln!(
            f,
            r#"<text x="{x:.1}" y="{y:.1}" fill="{colour}"{style}>{}</text>"#,
            escape(words)
        ),
    }
}

pub fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    // XML has no way to write these two.
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// `text` with its middle left out, since names and lines tend to differ at their ends.
pub fn clip(text: &str, most: usize) -> String {
    let letters = Vec::from_iter(printable(text).chars());
    let (head, tail) = (most * 2 / 3, most - most * 2 / 3 - 1);
    match letters.len() > most {
        true => {
            letters[..head].iter().chain(&['…']).chain(&letters[letters.len() - tail..]).collect()
        }
        false => letters.into_iter().collect(),
    }
}

/// East Asian letters and emoji take two cells.
pub fn width(text: &str) -> f64 {
    text.chars().map(|letter| if letter >= '\u{2e80}' { 2.0 * LETTER } else { LETTER }).sum()
}
