//! A group of ranks, and the collective operations that the program uses.

use std::cell::Cell;
use std::time::{Duration, Instant};

use bytemuck::Pod;
use mpi::collective::{CommunicatorCollectives, Root, SystemOperation};
use mpi::datatype::{Equivalence, Partition, PartitionMut, UserDatatype};
use mpi::point_to_point::{Destination, Source};
use mpi::raw::AsRaw;
use mpi::topology::{Color, Communicator as _, SimpleCommunicator};

use crate::Failure;

/// How long a rank that has failed waits for the others to fail too.
const PATIENCE: Duration = Duration::from_secs(10);

/// Every method but `rank`, `size`, `send` and `receive` is collective.
pub struct Communicator {
    pub(crate) group: SimpleCommunicator,
    reductions: Cell<u64>,
}

impl Communicator {
    pub(crate) fn new(group: SimpleCommunicator) -> Self {
        Self { group, reductions: Cell::new(0) }
    }

    /// The group of this rank alone.
    pub fn alone() -> Self {
        Self::new(SimpleCommunicator::self_comm())
    }

    pub fn rank(&self) -> usize {
        self.group.rank() as usize
    }

    pub fn size(&self) -> usize {
        self.group.size() as usize
    }

    /// Whether this is the rank that speaks for the group.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// The handle, for libraries that take one.
    pub fn raw(&self) -> mpi::ffi::MPI_Comm {
        self.group.as_raw()
    }

    /// The ranks that give the same colour, in their present order.
    pub fn split(&self, colour: u16) -> Self {
        let part = self.group.split_by_color(Color::with_value(colour.into()));
        Self::new(part.expect("every rank gives a colour"))
    }

    /// The ranks that share this one's memory.
    pub fn node(&self) -> Self {
        Self::new(self.group.split_shared(self.group.rank()))
    }

    /// How many reductions have gone through this communicator.
    pub fn reductions(&self) -> u64 {
        self.reductions.get()
    }

    fn reduce<T: Equivalence + Copy>(&self, own: &[T], all: &mut [T], operation: SystemOperation) {
        self.reductions.set(self.reductions.get() + 1);
        self.group.all_reduce_into(own, all, operation);
    }

    pub fn sum<const N: usize>(&self, own: [f64; N]) -> [f64; N] {
        let mut all = own;
        self.reduce(&own, &mut all, SystemOperation::sum());
        all
    }

    pub fn sum_each(&self, own: &[f64]) -> Vec<f64> {
        let mut all = own.to_vec();
        self.reduce(own, &mut all, SystemOperation::sum());
        all
    }

    pub fn max<const N: usize>(&self, own: [f64; N]) -> [f64; N] {
        let mut all = own;
        self.reduce(&own, &mut all, SystemOperation::max());
        all
    }

    pub fn max_each(&self, own: &[f64]) -> Vec<f64> {
        let mut all = own.to_vec();
        self.reduce(own, &mut all, SystemOperation::max());
        all
    }

    pub fn count(&self, own: u64) -> u64 {
        let mut all = [own];
        self.reduce(&[own], &mut all, SystemOperation::sum());
        all[0]
    }

    /// Combines hashes in a way that does not depend on which rank has which.
    pub fn xor(&self, own: u64) -> u64 {
        let mut all = [own];
        self.reduce(&[own], &mut all, SystemOperation::bitwise_xor());
        all[0]
    }

    /// The sum over the lower ranks.
    pub fn count_before(&self, own: u64) -> u64 {
        let mut through = 0;
        self.group.scan_into(&own, &mut through, SystemOperation::sum());
        through - own
    }

    /// Every rank's value, in rank order.
    pub fn gather_all<T: Pod>(&self, own: T) -> Vec<T> {
        let mut all = vec![own; self.size()];
        self.group.all_gather_into(bytemuck::bytes_of(&own), bytemuck::cast_slice_mut::<T, u8>(&mut all));
        all
    }

    /// Replaces `values` by those of rank `from`.
    pub fn broadcast<T: Pod>(&self, from: usize, values: &mut Vec<T>) {
        let source = self.group.process_at_rank(from as i32);
        let mut count = values.len() as u64;
        source.broadcast_into(&mut count);
        values.resize(count as usize, T::zeroed());
        // Open MPI takes the address of an empty list of bytes for MPI_IN_PLACE.
        if count > 0 {
            source.broadcast_into(bytemuck::cast_slice_mut::<T, u8>(values));
        }
    }

    pub fn send(&self, to: usize, values: &[f64]) {
        // Synchronous, so that a fast sender cannot pile the whole model up in its buffers.
        self.group.process_at_rank(to as i32).synchronous_send(values);
    }

    pub fn receive(&self, from: usize) -> Vec<f64> {
        self.group.process_at_rank(from as i32).receive_vec().0
    }

    /// Tells each rank how many items this one has for it, and learns the reverse.
    pub(crate) fn exchange_counts(&self, outgoing: &[usize]) -> Vec<usize> {
        let mut incoming = vec![0; self.size()];
        self.group.all_to_all_into(outgoing, &mut incoming[..]);
        incoming
    }

    /// Sends consecutive runs of items, of `width` values each, to the ranks in order, and returns what
    /// they sent here, in rank order.
    pub fn exchange<T: Pod>(
        &self,
        values: &[T],
        width: usize,
        outgoing: &[usize],
        incoming: &[usize],
    ) -> Vec<T> {
        let mut received = vec![T::zeroed(); width * incoming.iter().sum::<usize>()];
        // Counting in items keeps MPI's 32-bit counts far from their limit.
        let item = UserDatatype::contiguous((width * size_of::<T>()) as i32, &u8::equivalent_datatype());
        let ((send_counts, send_starts), (receive_counts, receive_starts)) =
            (layout(outgoing), layout(incoming));
        let (from, into) =
            (items::view(values, width, &item), &mut items::view_mut(&mut received, width, &item));
        self.group.all_to_all_varcount_into(
            &Partition::new(&from, send_counts, send_starts),
            &mut PartitionMut::new(into, receive_counts, receive_starts),
        );
        received
    }

    /// Sends each item to the rank beside it, and returns what came here with the rank that sent it, in
    /// rank order and then in the order of sending.
    pub fn route<T: Pod>(&self, mut items: Vec<(usize, T)>) -> Vec<(usize, T)> {
        items.sort_by_key(|item| item.0);
        let mut outgoing = vec![0; self.size()];
        let values: Vec<T> =
            items.into_iter().inspect(|item| outgoing[item.0] += 1).map(|item| item.1).collect();
        let incoming = self.exchange_counts(&outgoing);
        let senders = incoming.iter().enumerate().flat_map(|(rank, &count)| std::iter::repeat_n(rank, count));
        senders.zip(self.exchange(&values, 1, &outgoing, &incoming)).collect()
    }

    /// Makes a failure on any rank a failure on all, with the message of the lowest rank that has one.
    pub fn agree<T>(&self, outcome: Result<T, Failure>) -> Result<T, Failure> {
        let own = if outcome.is_ok() { self.size() } else { self.rank() } as u64;
        let mut first = [own];
        self.reduce(&[own], &mut first, SystemOperation::min());
        if first[0] == self.size() as u64 {
            return outcome;
        }
        let mut bytes = outcome.err().map(|failure| failure.to_bytes()).unwrap_or_default();
        self.broadcast(first[0] as usize, &mut bytes);
        Err(Failure::from_bytes(&bytes))
    }

    /// For a failure inside a collective library call, which may have struck all ranks or left the others
    /// waiting in that call. Returns it if they all come here soon, and otherwise ends the job with it.
    pub fn confirm(&self, failure: Failure) -> Failure {
        let (mut request, started) = (self.group.immediate_barrier(), Instant::now());
        while let Err(pending) = request.test() {
            if started.elapsed() > PATIENCE {
                eprintln!("error: on rank {}: {failure}", self.rank());
                self.group.abort(failure.fault.status().into());
            }
            request = pending;
            std::thread::yield_now();
        }
        failure
    }

    /// Does the work on the root alone, and shares its failure. The other ranks get `None`.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T, Failure>) -> Result<Option<T>, Failure> {
        self.agree(self.is_root().then(work).transpose())
    }
}

fn layout(counts: &[usize]) -> (Vec<i32>, Vec<i32>) {
    let narrow = |count: usize| i32::try_from(count).expect("a rank holds fewer than 2^31 items");
    let starts = counts.iter().scan(0, |end, count| Some(narrow(std::mem::replace(end, *end + count))));
    (counts.iter().copied().map(narrow).collect(), starts.collect())
}

/// Views of plain data as a run of MPI items.
#[allow(unsafe_code)]
mod items {
    use bytemuck::Pod;
    use mpi::datatype::{MutView, UserDatatype, View};

    /// `item` must span `width` values.
    pub(super) fn view<'d, 'b, T: Pod>(
        values: &'b [T],
        width: usize,
        item: &'d UserDatatype,
    ) -> View<'d, 'b, UserDatatype, [u8]> {
        // SAFETY: the items cover exactly the bytes of the slice.
        unsafe {
            View::with_count_and_datatype(bytemuck::cast_slice(values), (values.len() / width) as i32, item)
        }
    }

    pub(super) fn view_mut<'d, 'b, T: Pod>(
        values: &'b mut [T],
        width: usize,
        item: &'d UserDatatype,
    ) -> MutView<'d, 'b, UserDatatype, [u8]> {
        let count = (values.len() / width) as i32;
        // SAFETY: as above, and any bytes are a valid `Pod`.
        unsafe { MutView::with_count_and_datatype(bytemuck::cast_slice_mut(values), count, item) }
    }
}
