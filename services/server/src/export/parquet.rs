//! Parquet, one row group at a time, with exact decimals.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use billing::Decimal;
use cdr::Timestamp;
use chrono::Timelike;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, FixedLenByteArrayType, Int32Type, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::SerializedFileReader;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::record::{Field, Row};
use parquet::schema::parser::parse_message_type;
use sheets::write::Value;

use super::{Column, Kind};

const ROWS_IN_A_GROUP: usize = 50_000;
const BYTES_IN_A_GROUP: usize = 32 << 20;
const SCALE: u32 = 12;

/// One column of a row group. Its kind uses one of the two lists.
#[derive(Default)]
struct Cells {
    /// 1 for each row that has a value, and 0 for a null.
    levels: Vec<i16>,
    numbers: Vec<i64>,
    bytes: Vec<ByteArray>,
}

fn scaled(number: Decimal) -> Option<i128> {
    let number = number.normalize();
    number.mantissa().checked_mul(10i128.pow(SCALE.checked_sub(number.scale())?))
}

impl Cells {
    fn push(&mut self, kind: Kind, value: &Value<'_>) -> Result<()> {
        self.levels.push((!matches!(value, Value::Empty)).into());
        match (kind, *value) {
            (_, Value::Empty) => {}
            (Kind::Text, Value::Text(text)) => self.bytes.push(text.into()),
            (Kind::Whole, Value::Number(number)) => self.numbers.push(number.mantissa().try_into()?),
            (Kind::Decimal, Value::Number(number)) => {
                let too_fine = || store::Error::Limit(format!("{number} has over {SCALE} places; take another format"));
                self.bytes.push(scaled(number).ok_or_else(too_fine)?.to_be_bytes().to_vec().into());
            }
            (Kind::Date, Value::Date(date)) => self.numbers.push(date.to_epoch_days().into()),
            (Kind::Time, Value::Time(time)) => self.numbers.push(1000 * i64::from(time.num_seconds_from_midnight())),
            (Kind::Instant, Value::Text(text)) => {
                self.numbers.push(text.parse::<Timestamp>().map_err(anyhow::Error::msg)?.micros() / 1000);
            }
            _ => bail!("{value} does not fit its column"),
        }
        Ok(())
    }

    fn write(self, kind: Kind, mut column: SerializedColumnWriter<'_>) -> Result<()> {
        fn batch<T: DataType>(
            column: &mut SerializedColumnWriter<'_>,
            levels: &[i16],
            values: Vec<T::T>,
        ) -> Result<()> {
            column.typed::<T>().write_batch(&values, Some(levels), None)?;
            Ok(())
        }
        let Self { levels, numbers, bytes } = self;
        match kind {
            Kind::Text | Kind::Bytes => batch::<ByteArrayType>(&mut column, &levels, bytes),
            Kind::Whole | Kind::Instant => batch::<Int64Type>(&mut column, &levels, numbers),
            Kind::Decimal => {
                batch::<FixedLenByteArrayType>(&mut column, &levels, bytes.into_iter().map(Into::into).collect())
            }
            Kind::Date | Kind::Time => {
                batch::<Int32Type>(&mut column, &levels, numbers.into_iter().map(|it| it as i32).collect())
            }
        }?;
        Ok(column.close()?)
    }
}

pub struct Parquet<W: Write + Send> {
    file: SerializedFileWriter<W>,
    columns: Vec<(Kind, Cells)>,
    /// These two are of the row group.
    rows: usize,
    bytes: usize,
}

impl<W: Write + Send> Parquet<W> {
    pub fn new(columns: &[Column], out: W) -> Result<Self> {
        let field = |&(name, kind, _): &Column| match kind {
            Kind::Text => format!("OPTIONAL BINARY {name} (STRING);"),
            Kind::Bytes => format!("OPTIONAL BINARY {name};"),
            Kind::Whole => format!("OPTIONAL INT64 {name};"),
            Kind::Decimal => format!("OPTIONAL FIXED_LEN_BYTE_ARRAY (16) {name} (DECIMAL(38,{SCALE}));"),
            Kind::Date => format!("OPTIONAL INT32 {name} (DATE);"),
            Kind::Time => format!("OPTIONAL INT32 {name} (TIME(MILLIS,false));"),
            Kind::Instant => format!("OPTIONAL INT64 {name} (TIMESTAMP(MILLIS,true));"),
        };
        let schema =
            parse_message_type(&format!("message calls {{ {} }}", columns.iter().map(field).collect::<String>()))?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let file = SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties))?;
        Ok(Self {
            file,
            columns: columns.iter().map(|column| (column.1, Cells::default())).collect(),
            rows: 0,
            bytes: 0,
        })
    }

    /// `bytes` are for a last column of that kind, which has no value.
    pub fn row(&mut self, values: &[Value<'_>], bytes: Option<&[u8]>) -> Result<()> {
        self.columns.iter_mut().zip(values).try_for_each(|((kind, cells), value)| cells.push(*kind, value))?;
        if let Some((Kind::Bytes, cells)) = self.columns.last_mut() {
            cells.levels.push(bytes.is_some().into());
            cells.bytes.extend(bytes.map(ByteArray::from));
        }
        let texts = values.iter().map(|value| if let Value::Text(text) = value { text.len() } else { 0 });
        self.rows += 1;
        self.bytes += texts.sum::<usize>() + bytes.map_or(0, <[u8]>::len);
        if self.rows == ROWS_IN_A_GROUP || self.bytes >= BYTES_IN_A_GROUP { self.write_group() } else { Ok(()) }
    }

    /// Without the row group that is being filled.
    pub fn bytes_written(&self) -> usize {
        self.file.bytes_written()
    }

    fn write_group(&mut self) -> Result<()> {
        let mut group = self.file.next_row_group()?;
        for (kind, cells) in &mut self.columns {
            std::mem::take(cells).write(*kind, group.next_column()?.context("a column is missing")?)?;
        }
        group.close()?;
        self.rows = 0;
        self.bytes = 0;
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        if self.rows > 0 {
            self.write_group()?;
        }
        self.file.close()?;
        Ok(())
    }
}

/// As the CSV has it.
pub fn text(field: Field) -> Result<String> {
    Ok(match field {
        Field::Null => String::new(),
        Field::Str(text) => text,
        Field::TimestampMillis(millis) => Timestamp::from_micros(millis.saturating_mul(1000)).to_string(),
        Field::Decimal(number) => {
            let units = i128::from_be_bytes(number.data().try_into()?);
            Decimal::try_from_i128_with_scale(units, number.scale().try_into()?)?.to_string()
        }
        field => field.to_string(),
    })
}

/// Each row's named cells.
pub fn fields(file: File) -> Result<impl Iterator<Item = Result<Vec<(String, Field)>>>> {
    Ok(SerializedFileReader::new(file)?.into_iter().map(|row| Ok(Row::into_columns(row?))))
}

/// The same, as the CSV has them.
pub fn read(file: File) -> Result<impl Iterator<Item = Result<Vec<(String, String)>>>> {
    Ok(fields(file)?.map(|row| row?.into_iter().map(|(name, field)| Ok((name, text(field)?))).collect()))
}
