//! Values as colours, and a view of them as a PNG image inside the page.

use base64::prelude::{BASE64_STANDARD, Engine};
use fissura_output::View;
use fissura_parallel::Failure;
use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::measures::Unit;
use crate::console::rounded;

/// The entry of the palette after these is clear.
const SHADES: u8 = 128;

/// Linear, from the least value to the greatest.
pub(super) struct Scale([f64; 2]);

fn colour(share: f64) -> [u8; 3] {
    let RGBColor(red, green, blue) = ViridisRGB::get_color(share);
    [red, green, blue]
}

impl Scale {
    /// `None` if no value is finite.
    pub(super) fn of<'a>(pictures: impl Iterator<Item = &'a [f64]>) -> Option<Self> {
        let finite = pictures.flatten().filter(|value| value.abs() < 1e100);
        let [low, high] = finite.fold([f64::MAX, f64::MIN], |[low, high], &value| {
            [if value < low { value } else { low }, if value > high { value } else { high }]
        });
        (low <= high).then_some(Self([low, high]))
    }

    /// The one value, if the others differ by rounding at most.
    pub(super) fn uniform(&self) -> Option<f64> {
        let [low, high] = self.0;
        (high - low <= 1e-9 * low.abs()).then_some(low)
    }

    pub(super) fn bar(&self, unit: &Unit) -> String {
        let [low, high] = self.0.map(|end| end / unit.size);
        let stop = |place: u8| {
            format!(",rgb({})", colour(f64::from(place) / 14.0).map(|part| part.to_string()).join(","))
        };
        // Enough digits to tell the ends apart.
        let label = |value: f64| match high - low {
            range if range > 0.0 && range < 0.01 * high.abs() && (1e-3..1e9).contains(&high.abs()) => {
                format!("{value:.*}", (2.0 - range.log10().floor()).clamp(0.0, 9.0) as usize)
            }
            range => rounded(if value.abs() < 1e-4 * range { 0.0 } else { value }),
        };
        let labels =
            [low, low.midpoint(high), high].map(|value| format!("<span>{}</span>", label(value))).concat();
        let stops: String = (0..=14).map(stop).collect();
        format!(
            "<div class=\"scale\"><i style=\"background:linear-gradient(90deg{stops})\"></i>{labels}</div>\n"
        )
    }
}

/// A `data:` address, from a value for each stretch. y runs upwards, and depth downwards.
pub(super) fn address(
    view: &View,
    stretches: &[(u32, usize)],
    values: &[f64],
    scale: &Scale,
) -> Result<String, Failure> {
    let (low, factor) = (scale.0[0], f64::from(SHADES) / (scale.0[1] - scale.0[0]));
    let shade = |value: &f64| {
        if value.is_finite() { ((factor * (value - low)) as u8).min(SHADES - 1) } else { SHADES }
    };
    let mut pixels = Vec::with_capacity(view.cells.len());
    for (&(_, count), value) in stretches.iter().zip(values) {
        pixels.resize(pixels.len() + count, shade(value));
    }
    if view.axes[1] == 1 {
        pixels = pixels.rchunks(view.size[0]).collect::<Vec<_>>().concat();
    }

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, view.size[0] as u32, view.size[1] as u32);
    let palette = (0..SHADES).flat_map(|shade| colour(f64::from(shade) / f64::from(SHADES - 1)));
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.chain([0; 3]).collect::<Vec<u8>>());
    encoder.set_trns((0..=SHADES).map(|shade| if shade < SHADES { 255 } else { 0 }).collect::<Vec<u8>>());
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels));
    written.map_err(|error| Failure::output(format!("cannot draw a map: {error}")))?;
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes)))
}
