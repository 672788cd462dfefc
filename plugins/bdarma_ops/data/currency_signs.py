"""The currencies that a sign can stand for."""

_DOLLARS = (
    "USD ARS AUD BBD BMD BSD BZD CAD CLP COP CUP DOP FJD GYD HKD JMD KYD LRD MOP MXN NAD NZD SGD SRD TTD TWD UYU XCD"
)
# The reader writes $ as USD, £ as GBP and Fr as CHF, which are what they mostly mean.
_SIGNS = {
    "USD": _DOLLARS,
    "GBP": "GBP EGP FKP GIP LBP SDG SHP SSP SYP",
    "CHF": "CHF BIF CDF DJF GNF KMF RWF XAF XOF XPF",
    "KR": "DKK ISK NOK SEK",
    "¥": "CNY JPY",
    "元": "CNY HKD MOP TWD",
    "RS": "INR LKR MUR NPR PKR SCR",
    "₨": "INR LKR MUR NPR PKR SCR",
    "LEI": "MDL RON",
}


def sharing(sign: str) -> list[str]:
    """The codes of the currencies that are written so, if there are several."""
    return _SIGNS.get(sign, "").split()
