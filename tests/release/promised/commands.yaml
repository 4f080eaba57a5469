# Written by `python tests/release/record.py`.
list: [--json]
run: [1. SCENARIO, --duration S, --seed N, --quasi-static, --lockstep, --sockets, --join N (default 0),
  --device-timeout S (default 30.0), --monitor, --no-monitor, --respond, --no-respond, --record FILE, --overwrite,
  --speed X (default 1.0), --host ADDRESS (default 127.0.0.1), --allow-write ADDRESS, --modbus-port P,
  "--serial DEVICE[,19200,8E1]", --mqtt-port P, --broker URL, --broker-ca FILE, --broker-certificate FILE,
  --topic-prefix TEXT (default gridloop), --protocol NAME, --protocol may be modbus, --protocol may be mqtt,
  --protocol may be mixed, --map FILE, --select-before-operate, "--controller FILE.py:NAME", --device COMMAND,
  --layout NAME, --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE,
  --substitute, --method NAME, --detection NAME, --recover, "--taps A,B,..", --pseudo, --console-port P, --headless,
  --junit FILE, --json]
drill: [1. SCENARIO, --duration S, --seed N, --quasi-static, --lockstep, --sockets, --join N (default 0),
  --device-timeout S (default 30.0), --monitor, --no-monitor, --respond, --no-respond, --record FILE, --overwrite,
  --speed X (default 1.0), --host ADDRESS (default 127.0.0.1), --allow-write ADDRESS, --modbus-port P,
  "--serial DEVICE[,19200,8E1]", --mqtt-port P, --broker URL, --broker-ca FILE, --broker-certificate FILE,
  --topic-prefix TEXT (default gridloop), --protocol NAME, --protocol may be modbus, --protocol may be mqtt,
  --protocol may be mixed, --map FILE, --select-before-operate, "--controller FILE.py:NAME", --device COMMAND,
  --layout NAME, --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE,
  --substitute, --method NAME, --detection NAME, --recover, "--taps A,B,..", --pseudo, --wait, --no-wait,
  --console-port P, --headless, --junit FILE, --json]
plant: [1. SCENARIO, --duration S, --seed N, --quasi-static, --lockstep, --sockets, --join N (default 0),
  --device-timeout S (default 30.0), --respond, --no-respond, --record FILE, --overwrite, --speed X (default 1.0),
  --host ADDRESS (default 127.0.0.1), --allow-write ADDRESS, --modbus-port P, "--serial DEVICE[,19200,8E1]",
  --mqtt-port P, --broker URL, --broker-ca FILE, --broker-certificate FILE, --topic-prefix TEXT (default gridloop),
  --map FILE, --select-before-operate, --device COMMAND, --layout NAME, --layout may be single-bus,
  --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE, --substitute, --console-port P, --headless,
  --junit FILE, --json]
ems: [1. SCENARIO, --duration S, --seed N, --monitor, --no-monitor, --record FILE, --overwrite, --rtu-host HOST,
  --speed X (default 1.0), --host ADDRESS (default 127.0.0.1), --modbus-port P, "--serial DEVICE[,19200,8E1]",
  --mqtt-port P, --broker URL, --broker-ca FILE, --broker-certificate FILE, --topic-prefix TEXT (default gridloop),
  --protocol NAME, --protocol may be modbus, --protocol may be mqtt, --protocol may be mixed, --map FILE,
  --select-before-operate, "--controller FILE.py:NAME", --layout NAME, --layout may be single-bus,
  --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE, --substitute, --method NAME, --detection NAME,
  --recover, "--taps A,B,..", --pseudo, --console-port P, --headless, --json]
campaign: [1. SCENARIO, --duration S, --seed N, --quasi-static, "--controller FILE.py:NAME", --device COMMAND,
  --layout NAME, --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE,
  --substitute, --runs N (default 10), "--vary KEY=A,B,..", --workers N, --scheduler ADDRESS, --results FILE,
  --map FILE, --junit FILE, --json]
report: [1. FILE, --output FILE, -o FILE, --html FILE, "--points A,B,..", --junit FILE, --json]
replay: [1. FILE, --method NAME, --detection NAME, --recover, "--taps A,B,..", --pseudo, --speed X (default 1.0),
  --host ADDRESS (default 127.0.0.1), --allow-write ADDRESS, --modbus-port P, "--serial DEVICE[,19200,8E1]",
  --mqtt-port P, --broker URL, --broker-ca FILE, --broker-certificate FILE, --topic-prefix TEXT (default gridloop),
  --wire, --json]
export: [1. FILE, --output FILE, -o FILE, --format WORD, --format may be csv, --format may be comtrade, --what WORD,
  --what may be scans, --what may be truth, --what may be readings, --what may be estimate, --what may be commands,
  --what may be events, --what may be alarms, --what may be log, --what may be timing, "--points A,B,..", --json]
simulate: [1. SCENARIO, --duration S, --seed N, --quasi-static, --layout NAME, --layout may be single-bus,
  --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE, --substitute, --step S, --fault-bus BUS,
  --json]
powerflow: [1. CASE, --no-q-limits, --fixed-controls, --flat-start, --dyr FILE, --json]
check: [1. CASE, --dyr FILE, --json]
convert: [1. CASE, "2. [OUT.yaml]", --layout NAME, --layout may be single-bus, --layout may be ring,
  --layout may be breaker-and-a-half, --dyr FILE, --substitute, --output FILE, -o FILE, --json]
points: [1. CASE, --layout NAME, --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half,
  --dyr FILE, --map FILE, --topic-prefix TEXT (default gridloop), --json, --protocol NAME, --protocol may be modbus,
  --protocol may be mqtt]
measure: [1. CASE, --layout NAME, --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half,
  --dyr FILE, --scans N (default 1), --seed N (default 0), --json]
estimate: [1. CASE, 2. SCANS.csv, --method NAME, --detection NAME, --recover, "--taps A,B,..", --pseudo, --layout NAME,
  --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE, --points,
  --no-tracking, --json]
assess: [1. CASE, --security FILE, --min-damping PCT, --min-margin PCT, --clearing S, --no-q-limits, --fixed-controls,
  --flat-start, --layout NAME, --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half,
  --dyr FILE, --substitute, --only NAME, --html FILE, --json]
transfer: [1. CASE, --security FILE, --min-damping PCT, --min-margin PCT, --clearing S, --layout NAME,
  --layout may be single-bus, --layout may be ring, --layout may be breaker-and-a-half, --dyr FILE, --substitute,
  --method WORD (default simple), --method may be simple, --method may be fuzzy, --from-area AREA, --to-area AREA,
  --free-taps, --with-n1, --html FILE, --output FILE, -o FILE, --json]
tune: ["1. [CASE]", --converter NAME, "--num A,B,..", "--den A,B,..", --kp X, --overshoot PCT (default 30.0),
  --damping RATIO, --dyr FILE, --substitute, --html FILE, --json]
schema: [1. KIND, KIND may be case, KIND may be scenario, KIND may be security, --json]
