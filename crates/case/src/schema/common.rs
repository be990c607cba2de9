//! The keys that every model has. Serde's `flatten` cannot refuse unknown keys, so macros write them into each
//! description.

use crate::Quantity;
use crate::units::Acceleration;

/// Declares a model's `Description`: the type of its `time`, then its own keys.
macro_rules! with_common_keys {
    (time: $time:ty; $($own:tt)*) => {
        /// A whole case.
        #[derive(Clone, Debug, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub struct Description {
            /// The version of the case format: 1.
            pub format: u32,
            /// Shown in the log.
            #[serde(default)]
            pub title: String,
            /// The equations, which decide what the other keys are.
            pub model: $crate::schema::Model,
            $($own)*
            /// Named boxes, which properties, families of blocks and boundaries may refer to.
            #[serde(default)]
            pub regions: Vec<$crate::schema::Region>,
            /// The span of the run, its reports and its steps. Without this table the case is steady; a
            /// waterflood needs it. Pore flow takes only `start`, `end`, `report_every`, `report_at` and
            /// `max_step`.
            pub time: $time,
            /// When the state is saved for `--resume`.
            #[serde(default)]
            pub checkpoint: $crate::schema::Checkpoint,
            /// What is written, and in which units it is shown.
            #[serde(default)]
            pub output: $crate::schema::Output,
            /// Each adds the fields at a point to the summary, interpolated between the active cells.
            #[serde(default)]
            pub probes: Vec<$crate::schema::Probe>,
            /// Each writes the last state along a line, interpolated likewise.
            #[serde(default)]
            pub lines: Vec<$crate::schema::Line>,
        }
    };
}

/// The same for a model of porous rock. It has gravity, and writes no tables but its lines.
macro_rules! rock_model {
    (time: $time:ty; $($own:tt)*) => {
        $crate::schema::common::with_common_keys! {
            time: $time;
            /// Along z, from 0 to 1e6.
            #[serde(default = "crate::schema::common::standard_gravity")]
            pub gravity: $crate::Quantity<$crate::units::Acceleration>,
            $($own)*
        }

        impl Description {
            pub fn controls(&self) -> $crate::schema::Controls<'_> {
                let Self { time, checkpoint, output, lines, .. } = self;
                $crate::schema::Controls { time: time.into(), checkpoint, output, lines }
            }
        }
    };
}

pub(super) use {rock_model, with_common_keys};

pub(super) fn standard_gravity() -> Quantity<Acceleration> {
    Quantity::new(9.80665)
}

/// Whichever of the two a checked case has, and the name of its table.
pub(super) fn continuum<'a, R>(rock: &'a Option<R>, fractures: &'a Option<R>) -> (&'a R, &'static str) {
    match (fractures, rock) {
        (Some(fractures), _) => (fractures, "fractures"),
        (None, rock) => (rock.as_ref().expect("a checked case has [rock] or [fractures]"), "rock"),
    }
}
