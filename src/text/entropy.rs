//! Empirical entropy, from the blocks of a transform whose rows start alike.

/// The bits for each symbol, given the `order` that follow it in the text.
pub(super) fn entropy(symbols: &[u8], lcp: &[u32], order: usize) -> f64 {
    let weight = |count: usize| if count < 2 { 0.0 } else { count as f64 * (count as f64).log2() };
    let (mut counts, mut seen, mut rest, mut bits) = ([0; 256], Vec::new(), symbols, 0.0);
    for rows in lcp.chunk_by(|_, &shared| shared as usize >= order) {
        let block;
        (block, rest) = rest.split_at(rows.len());
        for symbol in block.iter().map(|&symbol| usize::from(symbol)) {
            seen.extend((counts[symbol] == 0).then_some(symbol));
            counts[symbol] += 1;
        }
        let known = seen.drain(..).map(|symbol| weight(std::mem::take(&mut counts[symbol])));
        bits += weight(block.len()) - known.sum::<f64>();
    }
    bits / symbols.len() as f64
}
