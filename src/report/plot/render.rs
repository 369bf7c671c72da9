//! SVG to the files that a thesis needs. The font is built in, so no machine's fonts matter.

use resvg::{tiny_skia, usvg};
use std::sync::{Arc, LazyLock};

/// What usvg takes a pixel to be.
const SVG_DPI: f32 = 96.0;

pub struct Picture {
    tree: usvg::Tree,
    size_mm: [f64; 2],
}

impl Picture {
    pub fn new(svg: &str, size_mm: [f64; 2]) -> Result<Self, String> {
        static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
            // One face only: with two, svg2pdf orders them by a hash that differs from run to run.
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(dejavu::sans::regular().to_vec());
            Arc::new(fonts)
        });
        let options = usvg::Options { fontdb: FONTS.clone(), dpi: SVG_DPI, ..usvg::Options::default() };
        Ok(Self {
            tree: usvg::Tree::from_str(svg, &options).map_err(|error| format!("cannot draw: {error}"))?,
            size_mm,
        })
    }

    /// With the letters as outlines, so that it needs no font.
    pub fn svg(&self) -> Vec<u8> {
        let options = usvg::WriteOptions {
            coordinates_precision: 2,
            transforms_precision: 5,
            indent: usvg::Indent::None,
            ..Default::default()
        };
        let (text, size, [width, height]) = (self.tree.to_string(&options), self.tree.size(), self.size_mm);
        let body = text.split_once('>').map_or("</svg>", |(_, body)| body);
        let view = format!("0 0 {} {}", size.width(), size.height());
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}mm\" height=\"{height}mm\" viewBox=\"{view}\">{body}\n").into_bytes()
    }

    /// With a subset of the font embedded.
    pub fn pdf(&self) -> Result<Vec<u8>, String> {
        svg2pdf::to_pdf(&self.tree, svg2pdf::ConversionOptions::default(), svg2pdf::PageOptions { dpi: SVG_DPI })
            .map(with_sorted_resources)
            .map_err(|error| format!("cannot write PDF: {error}"))
    }

    pub fn png(&self, dpi: u32) -> Result<Vec<u8>, String> {
        let [width, height] = self.size_mm.map(|mm| (mm / 25.4 * f64::from(dpi)).round() as u32);
        let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or("the picture has no size")?;
        let scale = tiny_skia::Transform::from_scale(
            width as f32 / self.tree.size().width(),
            height as f32 / self.tree.size().height(),
        );
        resvg::render(&self.tree, scale, &mut pixels.as_mut());
        let mut png = pixels.encode_png().map_err(|error| format!("cannot write PNG: {error}"))?;
        // The resolution goes after the signature and header, so that documents place it at its size.
        png.splice(33..33, resolution_chunk(dpi));
        Ok(png)
    }
}

/// svg2pdf lists resources in the order of a hash that differs from run to run. Each is one line,
/// so sorting them moves no object.
fn with_sorted_resources(pdf: Vec<u8>) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = pdf.split_inclusive(|&byte| byte == b'\n').collect();
    for start in 0..lines.len() {
        if [&b"/ExtGState <<"[..], b"/XObject <<", b"/ColorSpace <<"].contains(&lines[start].trim_ascii()) {
            let entries = lines[start + 1..].iter().take_while(|line| line.trim_ascii().starts_with(b"/")).count();
            lines[start + 1..][..entries].sort();
        }
    }
    lines.concat()
}

/// PNG's `pHYs` chunk: length, name, pixels per metre twice, the unit, and a CRC-32.
fn resolution_chunk(dpi: u32) -> Vec<u8> {
    let per_metre = ((f64::from(dpi) / 0.0254).round() as u32).to_be_bytes();
    let body = [b"pHYs", &per_metre[..], &per_metre, &[1]].concat();
    [&9u32.to_be_bytes()[..], &body, &crc32fast::hash(&body).to_be_bytes()].concat()
}
