/// Gives a type the serde form of a struct, if the calling crate has its `serde` feature on.
///
/// Each field names the type that it is read as and the value that is written. The last
/// expression builds the type from the fields read, and may refuse them.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_struct {
    ($name:literal, $type:ident <$($generic:ident: $bound:ident),*>,
     |$value:ident| { $($field:ident: $form:ty = $written:expr),* $(,)? } => $build:expr) => {
        #[cfg(feature = "serde")]
        const _: () = {
            use serde::ser::SerializeStruct;
            #[allow(unused_imports)]
            use $crate::internal::serde::{Count, Id, List};

            impl<$($generic: $bound),*> serde::Serialize for $type<$($generic),*> {
                fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                    let $value = self;
                    let mut fields = to.serialize_struct($name, [$(stringify!($field)),*].len())?;
                    $(fields.serialize_field(stringify!($field), &$written)?;)*
                    fields.end()
                }
            }

            #[derive(serde::Deserialize)]
            #[serde(rename = $name, bound = "", deny_unknown_fields)]
            struct Fields<$($generic: $bound),*> {
                $($field: $form),*
            }

            impl<'de, $($generic: $bound),*> serde::Deserialize<'de> for $type<$($generic),*> {
                fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    let Fields::<$($generic),*> { $($field),* } = serde::Deserialize::deserialize(from)?;
                    let built: Result<Self, $crate::ClockError> = $build;
                    built.map_err(serde::de::Error::custom)
                }
            }
        };
    };
}
