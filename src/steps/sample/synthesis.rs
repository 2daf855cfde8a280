//! What SMOTE and ADASYN share: new rows between a row and its neighbours of the same class.

use crate::math::neighbours::nearest;
use crate::math::random::Random;
use crate::steps::prelude::*;

pub fn default_k() -> usize {
    5
}

/// Raises every class to the size of the largest. Given a class's rows and the number that it lacks, `quotas` says how
/// many new rows start from each.
pub fn synthesize(
    train: &Training,
    k: usize,
    context: &mut Context,
    quotas: impl Fn(&[u32], usize, &mut Random) -> Vec<usize>,
) -> Result<Learned> {
    train.require_complete(&train.values)?;
    let counts = train.counts();
    let largest = counts.iter().copied().max().unwrap_or(0);
    let keep = (0..train.len() as u32).collect_vec();
    let mut random = context.random();
    let mut add = Vec::with_capacity(largest * counts.len() - train.len());
    for class in counts.iter().positions(|count| (1..largest).contains(count)) {
        let members = keep.iter().copied().filter(|&row| train.labels[row as usize] as usize == class).collect_vec();
        let (name, lacking, reach) = (&train.classes()[class], largest - members.len(), k.min(members.len() - 1));
        if let [only] = members[..] {
            let text = "Where a class has a single training row, that row is copied, as it has no neighbour";
            context.note(Concern::Adjusted, text, format!("`{name}`"));
            add.extend(std::iter::repeat_n(Blend { from: only, towards: only, share: 0.0 }, lacking));
            continue;
        }
        if reach < k {
            let text = format!("Where a class has too few training rows for {k} neighbours, `k` shrinks");
            context.note(Concern::Adjusted, text, format!("to {reach} for `{name}`"));
        }
        let (starts, quotas): (Vec<u32>, Vec<usize>) =
            members.iter().zip(quotas(&members, lacking, &mut random)).filter(|&(_, quota)| quota > 0).unzip();
        let neighbours = nearest(&train.values, &starts, &members, reach);
        for ((from, quota), near) in starts.into_iter().zip(quotas).zip(neighbours.chunks_exact(reach)) {
            add.extend((0..quota).map(|_| Blend { from, towards: near[random.below(reach)], share: random.uniform() }));
        }
    }
    Ok(Learned::Resample { keep, add })
}
