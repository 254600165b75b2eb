"""The telephone side: `Trunk` and `Line`, and the SIP engines behind them."""
