//! The connected parts of a graph, by union and find with path halving.

/// For each of `count` items, the lowest one that the pairs join it to.
pub fn components(count: usize, pairs: impl IntoIterator<Item = [usize; 2]>) -> Vec<usize> {
    // Each item leads to a lower one of its part, and the lowest to itself.
    let mut leads: Vec<usize> = (0..count).collect();
    for pair in pairs {
        let [one, other] = pair.map(|item| lowest(&mut leads, item));
        leads[one.max(other)] = one.min(other);
    }
    (0..count).for_each(|item| leads[item] = leads[leads[item]]);
    leads
}

fn lowest(leads: &mut [usize], mut item: usize) -> usize {
    while leads[item] != item {
        leads[item] = leads[leads[item]];
        item = leads[item];
    }
    item
}
