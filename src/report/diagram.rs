//! The graph of stages, drawn in layers from the top down.

use super::html::escape;
use super::plot::canvas::{Anchor, Canvas};

pub struct Node<'a> {
    pub name: &'a str,
    pub detail: String,
    /// Earlier nodes.
    pub inputs: &'a [usize],
}

impl<'a> Node<'a> {
    pub fn new(name: &'a str, kind: &str, instances: usize, inputs: &'a [usize]) -> Self {
        Self { name, detail: if instances > 1 { format!("{kind} ×{instances}") } else { kind.to_owned() }, inputs }
    }
}

const FONT: f64 = 11.0;
const BOX_HEIGHT: f64 = 34.0;
const LAYER_HEIGHT: f64 = 70.0;
const GAP: f64 = 14.0;

pub fn to_svg(nodes: &[Node]) -> String {
    let mut canvas = Canvas { svg: String::new(), font_pt: FONT };
    let widths: Vec<f64> =
        nodes.iter().map(|node| (1.13 * canvas.width_of(node.name)).max(canvas.width_of(&node.detail)) + GAP).collect();
    let layers = layers(nodes);
    let span = |layer: &Vec<usize>| layer.iter().map(|&node| widths[node] + GAP).sum::<f64>();
    let total = layers.iter().map(span).fold(0.0, f64::max);
    let mut centres = vec![[0.0; 2]; nodes.len()];
    for (depth, mut layer) in layers.iter().cloned().enumerate() {
        // Each node goes under the middle of its inputs, which keeps crossings few.
        let pull = |node: usize| {
            nodes[node].inputs.iter().map(|&input| centres[input][0]).sum::<f64>() / nodes[node].inputs.len() as f64
        };
        layer.sort_by(|&a, &b| pull(a).abs().total_cmp(&pull(b).abs()));
        let slack = (total - span(&layer)) / (layer.len() + 1) as f64;
        let mut left = slack;
        for node in layer {
            centres[node] = [left + (widths[node] + GAP) / 2.0, 2.0 + BOX_HEIGHT / 2.0 + depth as f64 * LAYER_HEIGHT];
            left += widths[node] + GAP + slack;
        }
    }

    let height = layers.len() as f64 * LAYER_HEIGHT - LAYER_HEIGHT + BOX_HEIGHT + 4.0;
    canvas.raw(format_args!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{total:.0}\" height=\"{height}\" viewBox=\"0 0 {total:.0} {height}\" role=\"img\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"{FONT}\" fill=\"#222\"><title>The graph of stages</title>"
    ));
    for (node, &[x, y]) in nodes.iter().zip(&centres) {
        for &input in node.inputs {
            let ([from_x, from_y], to_y) = (centres[input], y - BOX_HEIGHT / 2.0);
            let (from_y, bend) = (from_y + BOX_HEIGHT / 2.0, (from_y + y) / 2.0);
            canvas.raw(format_args!("<path d=\"M{from_x:.0} {from_y}C{from_x:.0} {bend} {x:.0} {bend} {x:.0} {to_y}\" fill=\"none\" stroke=\"#9db2c2\"/>"));
        }
    }
    for ((node, &[x, y]), width) in nodes.iter().zip(&centres).zip(widths) {
        let (left, top, name) = (x - width / 2.0, y - BOX_HEIGHT / 2.0, escape(node.name));
        canvas.raw(format_args!("<rect x=\"{left:.0}\" y=\"{top}\" width=\"{width:.0}\" height=\"{BOX_HEIGHT}\" rx=\"5\" fill=\"#f1f6fa\" stroke=\"#0072b2\"/>"));
        canvas.raw(format_args!(
            "<text x=\"{x:.0}\" y=\"{}\" text-anchor=\"middle\" font-weight=\"bold\">{name}</text>",
            y - 3.0
        ));
        canvas.text([x, y + 7.0], Anchor::Middle, &node.detail);
    }
    canvas.svg + "</svg>\n"
}

/// Each node sits below its inputs; one with no inputs sits just above its first user.
fn layers(nodes: &[Node]) -> Vec<Vec<usize>> {
    let mut depths: Vec<usize> = Vec::new();
    for node in nodes {
        depths.push(node.inputs.iter().map(|&input| depths[input] + 1).max().unwrap_or(0));
    }
    let mut first_use = vec![usize::MAX; nodes.len()];
    for (node, depth) in nodes.iter().zip(&depths) {
        node.inputs.iter().for_each(|&input| first_use[input] = first_use[input].min(*depth));
    }
    let mut layers = vec![Vec::new(); depths.iter().max().map_or(0, |deepest| deepest + 1)];
    for (i, node) in nodes.iter().enumerate() {
        layers[if node.inputs.is_empty() && first_use[i] < usize::MAX { first_use[i] - 1 } else { depths[i] }].push(i);
    }
    layers
}
