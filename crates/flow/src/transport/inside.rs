//! The inside of one block of each family and solute, for the report.

use fissura_time::BlockProfile;

use super::Transport;
use crate::profile::{chosen, most_lagging};

impl Transport<'_> {
    /// Collective.
    pub fn block_profiles(&self) -> Vec<BlockProfile> {
        let (field, layers, mut profiles) = (self.field(), self.setting.carrier.graph().layers, Vec::new());
        for solute in 0..self.ledger.books.len() {
            let contents = self.scheme.contents(solute);
            for store in self.scheme.stores(solute) {
                let cell = |member: usize| store.members()[member].cell / layers;
                let lags = store
                    .means()
                    .iter()
                    .enumerate()
                    .map(|(member, mean)| mean - contents[cell(member)].value);
                let own = most_lagging(lags).map(|(member, lag)| {
                    (
                        lag,
                        field.cells[cell(member)],
                        vec![store.profile(member, contents[cell(member)].value)],
                    )
                });
                let quantity = self.named(solute, "concentration");
                profiles.extend(chosen(self.communicator(), own, &quantity, |cell| field.grid.label(cell)));
            }
        }
        profiles
    }
}
