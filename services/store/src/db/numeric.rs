//! A `numeric` column that is read for every call. The driver's own reading is several times slower.

use billing::Decimal;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgValueFormat, PgValueRef};
use sqlx::{Decode, Postgres, Type};

pub(crate) struct Numeric(pub Decimal);

impl Type<Postgres> for Numeric {
    fn type_info() -> sqlx::postgres::PgTypeInfo {
        <Decimal as Type<Postgres>>::type_info()
    }
}

impl Decode<'_, Postgres> for Numeric {
    fn decode(value: PgValueRef<'_>) -> Result<Self, BoxDynError> {
        let bytes = value.as_bytes().ok().filter(|_| value.format() == PgValueFormat::Binary);
        bytes
            .and_then(super::binary::numeric)
            .map_or_else(|| <Decimal as Decode<Postgres>>::decode(value), Ok)
            .map(Self)
    }
}
