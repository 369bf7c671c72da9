//! Colours that colour-blind readers can tell apart.

pub const INK: &str = "#222222";
pub const GREY: &str = "#8a8a8a";

/// The palette of Okabe and Ito, with its yellow darkened to show on white.
const PALETTE: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#b3a400"];

/// Stops along viridis.
const RAMP: [[f64; 3]; 5] =
    [[68.0, 1.0, 84.0], [59.0, 82.0, 139.0], [33.0, 145.0, 140.0], [94.0, 201.0, 98.0], [253.0, 231.0, 37.0]];

/// The colour of one of `count` series. Past the palette's size, they follow the ramp.
pub fn series(index: usize, count: usize) -> String {
    if count <= PALETTE.len() {
        PALETTE[index % PALETTE.len()].to_owned()
    } else {
        ramp(0.92 * index as f64 / (count - 1) as f64)
    }
}

/// From dark at 0 to light at 1.
pub fn ramp(share: f64) -> String {
    let position = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (position as usize).min(RAMP.len() - 2);
    let [r, g, b] = [0, 1, 2]
        .map(|i| (RAMP[below][i] + (position - below as f64) * (RAMP[below + 1][i] - RAMP[below][i])).round() as u8);
    format!("#{r:02x}{g:02x}{b:02x}")
}
