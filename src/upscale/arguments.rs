//! The options of `fissura upscale`.

use fissura_case::units::{Area, Diffusivity, Length, Pressure};

use crate::arguments::values::{amount, quantity};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The period of the fractures along two axes or three
    #[arg(long, required = true, value_name = "LENGTHS", value_delimiter = ',', value_parser = amount::<Length>)]
    pub(super) size: Vec<f64>,
    /// Of the fractures across each axis, or of all; 0 where there are none
    #[arg(long, required_unless_present = "block", value_name = "LENGTHS", value_delimiter = ',', value_parser = quantity::<Length>)]
    pub(super) aperture: Vec<f64>,
    /// A block of any shape: a formula in x, y and z, in metres from the cell's centre, that is positive inside
    #[arg(long, value_name = "FORMULA", conflicts_with = "aperture", allow_hyphen_values = true)]
    pub(super) block: Option<String>,
    /// Within the fractures [default: the aperture squared over 12, if there is one]
    #[arg(long, value_name = "AREA", value_parser = amount::<Area>)]
    pub(super) permeability: Option<f64>,
    /// Within the fractures, in m2/s
    #[arg(long, value_name = "VALUE", value_parser = amount::<Diffusivity>)]
    pub(super) diffusivity: Option<f64>,
    /// Finite volumes along each axis [default: 192 in 2-D, 48 in 3-D]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(4..))]
    pub(super) cells: Option<u16>,
    /// Print JSON, with all digits
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten, next_help_heading = "Stiffness")]
    pub(super) elastic: Elastic,
}

#[derive(clap::Args)]
pub(super) struct Elastic {
    /// Of the blocks; it asks for the drained stiffness too
    #[arg(long, value_name = "PRESSURE", requires_all = ["poisson_ratio", "fracture_modulus"], value_parser = amount::<Pressure>)]
    pub(super) young_modulus: Option<f64>,
    /// Of the blocks
    #[arg(long, value_name = "RATIO", requires = "young_modulus", allow_negative_numbers = true)]
    pub(super) poisson_ratio: Option<f64>,
    /// Young's modulus of what fills the fractures across each axis, or all
    #[arg(long, value_name = "PRESSURES", requires = "young_modulus", value_delimiter = ',', value_parser = amount::<Pressure>)]
    pub(super) fracture_modulus: Vec<f64>,
    /// Of that filling [default: the blocks']
    #[arg(long, value_name = "RATIO", requires = "young_modulus", allow_negative_numbers = true)]
    pub(super) fracture_poisson_ratio: Option<f64>,
    /// A plane cell is a thin plate, and not a prism without end
    #[arg(long, requires = "young_modulus")]
    pub(super) plane_stress: bool,
    /// Elements along each axis [default: 22 in 2-D and 10 in 3-D; with --block, 64 and 12]
    #[arg(long, value_name = "COUNT", requires = "young_modulus", value_parser = clap::value_parser!(u16).range(4..))]
    pub(super) stiffness_cells: Option<u16>,
}
