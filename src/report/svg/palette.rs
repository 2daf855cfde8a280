//! Colours of middle lightness, which can be seen on white and on a dark page.

use crate::data::figure::Colour;

/// After Okabe and Ito, with the yellow darkened and the blue lightened.
const CLASSES: [&str; 7] = [
    "#1f7fc4", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#a8a030",
];
/// After Paul Tol's muted scheme. The first stay clear of the blue and orange of two classes.
const VARIANTS: [&str; 10] = [
    "#8465d6", "#44aa99", "#cc6677", "#999933", "#b04aa0", "#2f8a4a", "#a3714f", "#7b93ad",
    "#ee8fb0", "#7cc46a",
];
/// No ten hues are distinct for every reader, so lines differ in their dashes too.
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "9 3 2 3"];
/// The hues of a heatmap, for high values and for negative ones.
pub const HIGH: &str = "#2f7fc1";
pub const LOW: &str = "#d0661a";
/// The style sheet gives this the page's background.
pub const PAPER: &str = r##"class="paper" fill="#fff""##;
/// For text of lesser weight. As a label's style, it starts with a space.
pub const SOFT: &str = r#" opacity=".75""#;
pub const GRID: &str = r#"stroke="currentColor" opacity=".13""#;
pub const INK: &str = r#"stroke="currentColor""#;
pub const GUIDE: &str = r#"stroke="currentColor" opacity=".55" stroke-dasharray="4 3""#;

pub fn hue(colour: Colour) -> &'static str {
    match colour {
        Colour::Class(index) => CLASSES[index % CLASSES.len()],
        Colour::Variant(index) => VARIANTS[index % VARIANTS.len()],
        Colour::Neutral => "#8a939e",
        Colour::Accent => "#dc4a38",
    }
}

pub fn line(colour: Colour) -> String {
    let dashes = match colour {
        Colour::Class(index) => index / CLASSES.len(),
        Colour::Variant(index) => index,
        Colour::Neutral | Colour::Accent => 0,
    };
    format!(
        r#"stroke="{}" stroke-width="1.8" stroke-dasharray="{}""#,
        hue(colour),
        DASHES[dashes % DASHES.len()]
    )
}

/// For `Canvas::dots`. Classes alternate between discs and squares, and the seven hues come back in
/// the other shape.
pub fn dot(colour: Colour, size: f64) -> String {
    let is_square = matches!(colour, Colour::Class(index) if index % 2 == 1);
    let cap = if is_square { "square" } else { "round" };
    // A square looks larger than a disc of its width.
    let size = if is_square { size - 0.5 } else { size };
    format!(
        r#"stroke="{}" stroke-width="{size}" stroke-linecap="{cap}""#,
        hue(colour)
    )
}

/// A see-through area.
pub fn wash(colour: Colour, opacity: f64) -> String {
    format!(r#"fill="{}" fill-opacity="{opacity}""#, hue(colour))
}
