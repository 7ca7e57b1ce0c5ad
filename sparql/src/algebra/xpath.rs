//! [XPath's functions](https://www.w3.org/TR/xpath-functions-31/) that SPARQL has no keyword for.

pub const FN: &str = "http://www.w3.org/2005/xpath-functions#";
pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math#";

/// Each with its namespace, its name, and the numbers of arguments that it takes.
macro_rules! functions {
    ($($function:ident = $namespace:ident $name:literal $arguments:pat,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum XPathFunction {
            $($function,)*
        }

        impl XPathFunction {
            pub(super) fn by_iri(iri: &str, arguments: usize) -> Option<Self> {
                $(if iri.strip_prefix($namespace) == Some($name) && matches!(arguments, $arguments) {
                    return Some(Self::$function);
                })*
                None
            }

            pub(super) fn iri(self) -> String {
                match self {
                    $(Self::$function => [$namespace, $name].concat(),)*
                }
            }
        }
    };
}

functions! {
    Pi = MATH "pi" 0,
    Exp = MATH "exp" 1,
    Exp10 = MATH "exp10" 1,
    Log = MATH "log" 1,
    Log10 = MATH "log10" 1,
    Pow = MATH "pow" 2,
    Sqrt = MATH "sqrt" 1,
    Sin = MATH "sin" 1,
    Cos = MATH "cos" 1,
    Tan = MATH "tan" 1,
    Asin = MATH "asin" 1,
    Acos = MATH "acos" 1,
    Atan = MATH "atan" 1,
    Atan2 = MATH "atan2" 2,
    Round = FN "round" 1 | 2,
    RoundHalfToEven = FN "round-half-to-even" 1 | 2,
    Number = FN "number" 1,
    True = FN "true" 0,
    False = FN "false" 0,
    Boolean = FN "boolean" 1,
    Not = FN "not" 1,
    Concat = FN "concat" 1..,
    Compare = FN "compare" 2,
    CodepointEqual = FN "codepoint-equal" 2,
    NormalizeSpace = FN "normalize-space" 1,
    NormalizeUnicode = FN "normalize-unicode" 1 | 2,
    Translate = FN "translate" 3,
    DateTime = FN "dateTime" 2,
    CurrentDate = FN "current-date" 0,
    CurrentTime = FN "current-time" 0,
    ImplicitTimezone = FN "implicit-timezone" 0,
    Years = FN "years-from-duration" 1,
    Months = FN "months-from-duration" 1,
    Days = FN "days-from-duration" 1,
    Hours = FN "hours-from-duration" 1,
    Minutes = FN "minutes-from-duration" 1,
    Seconds = FN "seconds-from-duration" 1,
}
