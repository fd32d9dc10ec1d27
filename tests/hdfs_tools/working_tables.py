"""Made-up tables in the shapes of real ones. A column is `name:kind`, and the ends are marked `*`.

A kind that ends in 1 or 2 describes the row's source or target, so it is the same wherever that comes again.
"""

import hashlib
import random


def _hex(seed, length):
    return hashlib.sha256(str(seed).encode()).hexdigest()[:length]


def _word(seed, length=6):
    return "".join(random.Random(seed).choices("abcdefghiklmnoprstuvw", k=length))


KINDS = {
    "int": lambda v: v,
    "big": lambda v: 7_000_000 + 7919 * v,
    "other": lambda v: 90_000 + 3 * v,
    "code": lambda v: f"C{1000 + v}",
    "iso": lambda v: _word(v, 3).upper(),
    "name": lambda v: f"{_word(v).title()} {_word(-v - 1).title()}",
    "word": lambda v: _word(v, 4 + v % 5),
    "email": lambda v: f"{_word(v)}@example.org",
    "url": lambda v: f"https://example.org/{_word(v)}",
    "ip": lambda v: f"192.0.{v // 250}.{v % 250}",
    "wallet": lambda v: "0x" + _hex(v, 40),
    "hash": lambda v: _hex(v, 32),
    "gene": lambda v: f"ENSG{v:011}",
    "class": lambda v: ("red", "green", "blue")[v % 3],
    "small": lambda v: v % 5 + 1,
    "age": lambda v: 18 + v % 60,
    "bit": lambda v: v % 2,
    "flag": lambda v: ("true", "false")[v % 2],
    "port": lambda v: 1024 + v % 60_000,
    "service": lambda v: (80, 443, 53, 22)[v % 4],
    "score": lambda v: round(random.Random(v).random(), 4),
    "money": lambda v: f"{v % 100_000 / 100:.2f}",
    "count": lambda v: v % 977,
    "year": lambda v: 1995 + v % 28,
    "date": lambda v: f"2024-{v % 12 + 1:02}-{v % 28 + 1:02}",
    "epoch": lambda v: 1_700_000_000 + v % 10**7,
    "same": lambda v: "X9",
}

TABLES = {
    "payments": "step:small type:class amount:money *nameOrig:code1 oldbalanceOrg:money "
    "newbalanceOrig:money *nameDest:code2 oldbalanceDest:money newbalanceDest:money "
    "isFraud:bit",
    "transfers": "Timestamp:date From_Bank:small1 *Account:hash1 To_Bank:small2 *Account.1:hash2 "
    "Amount:money",
    "wires": "txn_id:row *originator:big1 *beneficiary:big2 amount:money booked:date",
    "counterparties": "TXN_ID:key *ACCOUNT_ID:int1 *COUNTER_PARTY:int2 KIND:class AMOUNT:money start:row "
    "end:row",
    "tokens": "token:wallet *from_address:wallet1 *to_address:wallet2 value:count tx_hash:hash "
    "block_number:big",
    "wallets": "甲:hash 乙:big 丙:date *丁:wallet1 *戊:wallet2 己:money",
    "trade": "t:year *i:int1 *j:int2 k:big v:money q:money",
    "flows": "Year:year Flow:class *Reporter:name1 Reporter_Group:class1 *Partner:name2 Value:count",
    "gravity": "year:year *iso3_o:iso1 *iso3_d:iso2 dist:money contig:bit comlang:bit gdp_o:money1 "
    "gdp_d:money2",
    "dyads": "year:year *reporter:iso1 *partner:iso2 value:count member_1:bit1 member_2:bit2",
    "connections": "ts:epoch uid:hash *id.orig_h:ip1 id.orig_p:port *id.resp_h:ip2 id.resp_p:service "
    "proto:class",
    "netflow": "StartTime:date Dur:score Proto:class *SrcAddr:ip1 Sport:port *DstAddr:ip2 "
    "Dport:service Bytes:count",
    "firewall": "time:epoch action:class *client:ip1 *server:ip2 src_port:port dst_port:service",
    "logins": "time:row src_user:word dst_user:word *src_computer:code1 *dst_computer:code2 auth:class",
    "mail": "message_id:hash date:date *sender:email1 *recipient:email2 subject:name size:count",
    "calls": "*calling:big1 *called:big2 start:epoch end:epoch cell:code",
    "clicks": "*prev:word1 *curr:word2 type:class n:count",
    "links": "crawled:date *page:url1 anchor:word *link:url2 nofollow:flag",
    "matches": "match_weight:score match_probability:score *unique_id_l:int1 *unique_id_r:int2 "
    "surname_l:word1 surname_r:word1 gamma_surname:small city_l:class1 city_r:class2",
    "labelled": "_id:row *ltable_id:int1 *rtable_id:other2 label:bit",
    "questions": "id:row *qid1:int1 *qid2:int2 question1:name1 question2:name2 is_duplicate:bit",
    "sets": "*id_l:int1 *id_r:int2 score:score source:class1 target:class2",
    "hits": "*qseqid:code1 *sseqid:gene2 pident:money length:count mismatch:small qstart:count "
    "qend:count sstart:count send:count evalue:score",
    "alignments": "*query:gene1 query_length:count1 query_start:count query_end:count *target:gene2 "
    "target_length:count2 target_start:count target_end:count",
    "proteins": "*protein1:gene1 *protein2:gene2 neighborhood:count fusion:bit combined_score:count",
    "regulators": "*TF:iso1 *Gene:iso2 Mode:class PMID:big",
    "flights": "YEAR:year MONTH:small AIRLINE:class FLIGHT_NUMBER:count TAIL_NUMBER:code "
    "*ORIGIN_AIRPORT:iso1 *DESTINATION_AIRPORT:iso2 DEPARTURE_TIME:count ARRIVAL_TIME:count",
    "taxis": "VendorID:bit pickup_datetime:date dropoff_datetime:date passenger_count:small "
    "trip_distance:money *PULocationID:int1 *DOLocationID:int2 fare_amount:money",
    "bikes": "ride_id:hash started_at:date ended_at:date *start_station_id:int1 *end_station_id:int2"
    " start_lat:score1 end_lat:score2 member_casual:class",
    "roads": "gid:row class_id:small length:money *source:int1 *target:int2 x1:score1 y1:score1 "
    "x2:score2 y2:score2",
    "games": "date:date *home_team:name1 *away_team:name2 home_score:small away_score:small neutral:flag",
    "tennis": "tourney_id:code match_num:row *winner_id:big1 winner_age:age1 *loser_id:big2 loser_age:age2",
    "staff": "*employee:word1 *manager:word2 from:date to:date",
    "org": "*emp_no:rowid last_name:word job:class *reports_to:earlier salary:count",
    "couples": "*husband:name1 *wife:name2 age1:age age2:age",
    "meetings": "*person1:int1 *person2:int2 from:epoch to:epoch",
    "ratings": "*userId:int1 *movieId:other2 rating:small timestamp:epoch",
    "orders": "order_id:key *customer_id:code1 *product_id:other2 quantity:small price:money",
    "replies": "tweet_id:key created:date *author:word1 *replied_to:word2 likes:count lang:class",
    "dependencies": "ID:row Platform:class *Project:word1 Version:score *Dependency:word2 Optional:flag",
    "citations": "oci:hash *citing:url1 *cited:url2 creation:date journal_sc:flag author_sc:flag",
    "holdings": "filed:date *owner:name1 owner_country:class1 *company:name2 company_country:class2 "
    "share:score",
    "facts": "*head:code1 relation:class *tail:code2 since:year",
    "votes": "*SRC:word1 *TGT:word2 VOT:bit RES:bit YEA:year",
    "shipments": "Lieferung:key Datum:date *Absender:name1 *Empfänger:name2 Gewicht:money",
}


def made(description, rows, seed=0, header=True):
    """The text, and the places of the ends."""
    draw, columns = random.Random(seed), [column.split(":") for column in description.split()]
    lines = [",".join(name.lstrip("*") for name, _ in columns)] * header
    for row in range(rows):
        ends = dict(zip("12", draw.sample(range(max(6, rows // 3)), 2), strict=True))
        own = {"row": row, "rowid": 100 + row, "key": 50_000 + 7 * row, "earlier": 100 + row // 3}
        values = (
            own[kind] if kind in own else KINDS[kind.rstrip("12")](ends.get(kind[-1], draw.getrandbits(24)))
            for _, kind in columns
        )
        lines.append(",".join(map(str, values)))
    return "\n".join([*lines, ""]), [place for place, (name, _) in enumerate(columns) if name[0] == "*"]
