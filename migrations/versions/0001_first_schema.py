"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)
MONEY = sa.BigInteger
"""Whole ten-thousandths."""

_CLOSED = "a closed period never changes"


def upgrade() -> None:
    _create_tables()
    op.execute("INSERT INTO revision VALUES ('first')")
    if op.get_bind().dialect.name == "sqlite":
        _guard_closed_periods_in_sqlite()
        _create_view(
            "CASE WHEN {0} IS NOT NULL THEN printf('%s%d.%04d', "
            "CASE WHEN {0} < 0 THEN '-' END, abs({0}) / 10000, abs({0}) % 10000) END"
        )
    else:
        _guard_closed_periods_in_postgresql()
        _create_view("CAST({0} * 0.0001 AS numeric(19, 4))")


def _create_view(as_decimal: str) -> None:
    charges = ("land_station_charge", "landline_charge", "amount")
    amounts = ", ".join(f"{as_decimal.format(name)} AS {name}" for name in charges)
    op.execute(f"""
        CREATE VIEW billing_lines AS
        SELECT id, line.period, closed.period IS NOT NULL AS closed, kind, at, call_id, ship_mmsi,
            ship_name, aaic, number, band, chargeable_seconds, {amounts}, currency, note
        FROM statement_lines line LEFT JOIN closed_periods closed ON closed.period = line.period
    """)


def _guard_closed_periods_in_sqlite() -> None:
    rows = {"insert": "NEW.period", "update": "OLD.period, NEW.period", "delete": "OLD.period"}
    for change, periods in rows.items():
        op.execute(f"""
            CREATE TRIGGER no_{change}_when_closed BEFORE {change} ON statement_lines
            WHEN EXISTS (SELECT 1 FROM closed_periods WHERE period IN ({periods}))
            BEGIN SELECT RAISE(ABORT, '{_CLOSED}'); END
        """)


def _guard_closed_periods_in_postgresql() -> None:
    op.execute(f"""
        CREATE FUNCTION refuse_when_closed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF EXISTS (SELECT 1 FROM closed_periods WHERE period IN (OLD.period, NEW.period)) THEN
                RAISE '{_CLOSED}';
            END IF;
            RETURN coalesce(NEW, OLD);
        END $$
    """)
    op.execute("""
        CREATE TRIGGER no_change_when_closed BEFORE INSERT OR UPDATE OR DELETE ON statement_lines
        FOR EACH ROW EXECUTE FUNCTION refuse_when_closed()
    """)


def _create_tables() -> None:
    op.create_table(
        "alarms",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("gateway", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("raised_at", MOMENT, nullable=False),
        sa.Column("cleared_at", MOMENT),
        sa.PrimaryKeyConstraint("id", name="alarms_key"),
    )
    op.create_index("alarms_by_raised_at", "alarms", ["raised_at", "id"])
    op.create_table(
        "audit",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("detail", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="audit_key"),
    )
    op.create_index("audit_by_at", "audit", ["at", "id"])
    op.create_table(
        "call_steps",
        sa.Column("call_id", sa.Text, nullable=False),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("stage", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("target", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("cn0_dbhz", sa.Float),
        sa.PrimaryKeyConstraint("call_id", "sequence", name="call_steps_key"),
    )
    op.create_table(
        "calls",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("gateway", sa.Text, nullable=False),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("direction", sa.Text, nullable=False),
        sa.Column("service", sa.Text, nullable=False),
        sa.Column("ship_mmsi", sa.Text),
        sa.Column("number", sa.Text),
        sa.Column("dialled", sa.Text),
        sa.Column("destination", sa.Text),
        sa.Column("free", sa.Boolean, nullable=False),
        sa.Column("band", sa.Text),
        sa.Column("site", sa.Text),
        sa.Column("channel", sa.Text),
        sa.Column("frequency_hz", sa.BigInteger),
        sa.Column("started_at", MOMENT, nullable=False),
        sa.Column("answered_at", MOMENT),
        sa.Column("ended_at", MOMENT, nullable=False),
        sa.Column("chargeable_seconds", sa.Integer, nullable=False),
        sa.Column("end_cause", sa.Text, nullable=False),
        sa.Column("sip_status", sa.Integer),
        sa.Column("q850_cause", sa.Integer),
        sa.Column("measurements", sa.JSON, nullable=False),
        sa.Column("pricing", sa.Text, nullable=False),
        sa.Column("charge", MONEY),
        sa.Column("currency", sa.Text),
        sa.Column("tariffs", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="calls_key"),
    )
    op.create_index("calls_by_band", "calls", ["band", "started_at", "id"])
    op.create_index("calls_by_direction", "calls", ["direction", "started_at", "id"])
    op.create_index("calls_by_end_cause", "calls", ["end_cause", "started_at", "id"])
    op.create_index("calls_by_number", "calls", ["number", "started_at", "id"])
    op.create_index("calls_by_pricing", "calls", ["pricing", "started_at", "id"])
    op.create_index("calls_by_ship_mmsi", "calls", ["ship_mmsi", "started_at", "id"])
    op.create_index("calls_by_started_at", "calls", ["started_at", "id"])
    op.create_table(
        "closed_periods",
        sa.Column("period", sa.Text, nullable=False),
        sa.Column("closed_at", MOMENT, nullable=False),
        sa.Column("closed_by", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("period", name="closed_periods_key"),
    )
    op.create_table(
        "incidents",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("gateway", sa.Text, nullable=False),
        sa.Column("opened_at", MOMENT, nullable=False),
        sa.Column("ship_mmsi", sa.Text),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("incident", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="incidents_key"),
    )
    op.create_index("incidents_by_opened_at", "incidents", ["opened_at", "id"])
    op.create_index("incidents_by_state", "incidents", ["state", "opened_at", "id"])
    op.create_table(
        "messages",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("gateway", sa.Text, nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("radio", sa.Text, nullable=False),
        sa.Column("band", sa.Text, nullable=False),
        sa.Column("frequency_hz", sa.BigInteger, nullable=False),
        sa.Column("sent", sa.Boolean, nullable=False),
        sa.Column("symbols", sa.JSON, nullable=False),
        sa.Column("call", sa.JSON),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("expansion", sa.JSON),
        sa.Column("damaged", sa.Boolean, nullable=False),
        sa.Column("doubtful", sa.JSON, nullable=False),
        sa.Column("cn0_dbhz", sa.Float),
        sa.Column("offset_hz", sa.Float),
        sa.Column("level_dbfs", sa.Float),
        sa.Column("repaired", sa.Integer),
        sa.PrimaryKeyConstraint("id", name="messages_key"),
    )
    op.create_index("messages_by_at", "messages", ["at", "id"])
    op.create_index("messages_by_radio", "messages", ["radio", "at", "id"])
    op.create_table(
        "revision",
        sa.Column("id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="revision_key"),
    )
    op.create_table(
        "ships",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("mmsi", sa.Text),
        sa.Column("name", sa.Text),
        sa.Column("call_sign", sa.Text),
        sa.Column("aaic", sa.Text),
        sa.Column("bands", sa.JSON, nullable=False),
        sa.Column("ssfc", sa.Text),
        sa.Column("direct_number", sa.Text),
        sa.Column("barred", sa.Boolean, nullable=False),
        sa.Column("daily_limit", MONEY),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="ships_key"),
        sa.UniqueConstraint("direct_number", name="ships_unique_direct_number"),
        sa.UniqueConstraint("ssfc", name="ships_unique_ssfc"),
    )
    op.create_index("ships_by_created_at", "ships", ["created_at", "id"])
    op.create_table(
        "statement_lines",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("period", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("call_id", sa.Text),
        sa.Column("ship_mmsi", sa.Text, nullable=False),
        sa.Column("ship_name", sa.Text),
        sa.Column("aaic", sa.Text),
        sa.Column("number", sa.Text),
        sa.Column("band", sa.Text),
        sa.Column("chargeable_seconds", sa.Integer),
        sa.Column("land_station_charge", MONEY),
        sa.Column("landline_charge", MONEY),
        sa.Column("amount", MONEY),
        sa.Column("currency", sa.Text),
        sa.Column("note", sa.Text),
        sa.PrimaryKeyConstraint("id", name="statement_lines_key"),
    )
    op.create_index("statement_lines_by_aaic", "statement_lines", ["aaic", "period", "at", "id"])
    op.create_index("statement_lines_by_period", "statement_lines", ["period", "at", "id"])
    op.create_index(
        "statement_lines_by_ship_mmsi", "statement_lines", ["ship_mmsi", "period", "at", "id"]
    )
    op.create_table(
        "tariffs",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("band", sa.Text),
        sa.Column("prefix", sa.Text),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("per_minute", MONEY, nullable=False),
        sa.Column("minimum_s", sa.Integer, nullable=False),
        sa.Column("step_s", sa.Integer, nullable=False),
        sa.Column("valid_from", sa.Date, nullable=False),
        sa.Column("valid_until", sa.Date),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="tariffs_key"),
    )
    op.create_index("tariffs_by_created_at", "tariffs", ["created_at", "id"])
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
        sa.PrimaryKeyConstraint("id", name="tokens_key"),
        sa.UniqueConstraint("name", name="tokens_unique_name"),
    )
