//! The joins and the totals, by Polars.

use polars_core::prelude::*;
use polars_ops::frame::DataFrameJoinOps;

/// Keys, each with the index of the row or call that has it.
#[derive(Default)]
pub(crate) struct Keyed {
    keys: Vec<u64>,
    indices: Vec<u32>,
}

impl Keyed {
    pub fn push(&mut self, key: u64, index: usize) {
        self.keys.push(key);
        self.indices.push(index as u32);
    }

    fn frame(self, name: &'static str) -> PolarsResult<DataFrame> {
        let keys = UInt64Chunked::from_vec("key".into(), self.keys).into_column();
        DataFrame::new_infer_height(vec![keys, UInt32Chunked::from_vec(name.into(), self.indices).into_column()])
    }
}

/// Gives `take` the indices of each row and call that share a key, in no fixed order.
pub(crate) fn join(rows: Keyed, calls: Keyed, mut take: impl FnMut(usize, usize)) -> PolarsResult<()> {
    if rows.keys.is_empty() || calls.keys.is_empty() {
        return Ok(());
    }
    let joined = rows.frame("row")?.inner_join(&calls.frame("call")?, ["key"], ["key"])?;
    let (rows, calls) = (joined.column("row")?.u32()?.rechunk(), joined.column("call")?.u32()?.rechunk());
    rows.cont_slice()?.iter().zip(calls.cont_slice()?).for_each(|(&row, &call)| take(row as usize, call as usize));
    Ok(())
}

/// For each group, in their order: the sum of each column. Money is in millionths, so the sums are exact.
pub(crate) fn totals<const N: usize>(groups: Vec<i64>, columns: [Vec<i64>; N]) -> PolarsResult<Vec<(i64, [i64; N])>> {
    let named = columns.into_iter().enumerate().map(|(index, values)| (index.to_string(), values));
    let columns = [("group".to_owned(), groups)].into_iter().chain(named);
    let frame = DataFrame::new_infer_height(
        columns.map(|(name, values)| Int64Chunked::from_vec(name.into(), values).into_column()).collect(),
    )?;
    if frame.height() == 0 {
        return Ok(Vec::new());
    }
    #[expect(deprecated, reason = "what replaces it needs the lazy engine, which takes many times as long to build")]
    let sums = frame.group_by(["group"])?.sum()?;
    let sums = sums
        .columns()
        .iter()
        .map(|column| Ok(column.i64()?.rechunk().cont_slice()?.to_vec()))
        .collect::<PolarsResult<Vec<_>>>()?;
    let mut totals: Vec<_> =
        (0..sums[0].len()).map(|row| (sums[0][row], std::array::from_fn(|column| sums[column + 1][row]))).collect();
    totals.sort_unstable();
    Ok(totals)
}
