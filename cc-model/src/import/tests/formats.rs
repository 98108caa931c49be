//! What each format and each of its known faults must give.

use serde_json::{Value, json};

use super::*;

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn totals_bps(text: &str, side: &str) -> Vec<f64> {
    let rate = |stream: &Value| stream[side]["bits_per_second"].as_f64().unwrap();
    parsed(text)["end"]["streams"]
        .as_array()
        .unwrap()
        .iter()
        .map(rate)
        .collect()
}

#[test]
fn iperf3_gives_the_receivers_total_and_no_throughput() {
    for text in [BIDIR_CLIENT, OMIT, REVERSE] {
        let outcome = import(&[text]);
        assert_goodputs(&outcome, &totals_bps(text, "receiver"));
        assert_eq!(outcome.summary.warnings, [""; 0]);
        assert!(
            outcome
                .summary
                .flows
                .iter()
                .all(|flow| flow.throughput_bps.is_none())
        );
    }
    let received = &import(&[REVERSE]).summary.flows[0];
    assert_eq!(
        (received.rtt_s, &received.details["direction"]),
        (None, &json!("reverse"))
    );
}

#[test]
fn omitted_seconds_stay_in_the_series_but_not_in_the_figures() {
    let outcome = import(&[OMIT]);
    let rows = &outcome.trace.flows[0].rows;
    assert_eq!(
        rows.iter()
            .map(|row| row.time_s.round())
            .collect::<Vec<_>>(),
        [0.0, 1.0, 2.0]
    );
    assert_eq!(outcome.summary.from_s.map(f64::round), Some(1.0));
    assert!((outcome.summary.flows[0].rtt_s.unwrap() - (39e-6 + 30e-6) / 2.0).abs() < 1e-12);
    assert_eq!(rows[0].cwnd_pkt, Some(224_440.0 / 1448.0));
}

#[test]
fn opposite_directions_have_separate_totals_even_with_repeated_keys() {
    let outcome = import(&[&BIDIR_CLIENT.replace("_bidir_reverse", "")]);
    assert_eq!(outcome.summary, import(&[BIDIR_CLIENT]).summary);
    assert_eq!(outcome.summary.jain, None);
    let reverse = &outcome.summary.details["directions"]["reverse"];
    assert_eq!(
        reverse["goodput_bps"],
        totals_bps(BIDIR_CLIENT, "receiver")[1]
    );
}

#[test]
fn a_servers_zero_for_the_far_end_is_not_a_measurement() {
    let outcome = import(&[BIDIR_SERVER]);
    let own = [
        totals_bps(BIDIR_SERVER, "receiver")[0],
        totals_bps(BIDIR_SERVER, "sender")[1],
    ];
    assert_goodputs(&outcome, &own);
    assert_eq!(outcome.summary.flows[0].sent_bps, None);
    assert_warns(&outcome, "what the sender wrote");
}

#[test]
fn both_ends_of_a_test_make_one_flow_whatever_their_clocks_and_addresses() {
    let mut server = parsed(&BIDIR_SERVER.replace("127.0.0.1", "192.0.2.1"));
    server["start"]["timestamp"]["timesecs"] = json!(1e9);
    for outcome in [
        import(&[BIDIR_CLIENT, &server.to_string()]),
        import(&[SERVER_OUTPUT]),
    ] {
        for flow in &outcome.trace.flows {
            let row = &flow.rows[0];
            assert!(
                row.goodput_bps.and(row.sent_bps).and(row.rtt_s).is_some(),
                "{row:?}"
            );
            assert_eq!(row.time_s, 0.0);
        }
    }
    assert_eq!(
        import(&[IPERF2_CLIENT, IPERF2_SERVER]).summary.flows.len(),
        2
    );
}

#[test]
fn stray_text_and_a_second_printing_change_nothing() {
    let text = format!("$ iperf3 -J {{x\n^C{OMIT}{OMIT}iperf3: error - {{\"a\": \n");
    let outcome = import(&[&text]);
    assert_eq!(outcome.summary.flows, import(&[OMIT]).summary.flows);
    assert_warns(&outcome, "counted once");
}

#[test]
fn json_stream_equals_one_document() {
    let whole = parsed(OMIT);
    let intervals = whole["intervals"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| ("interval", each));
    let events = [("start", &whole["start"])]
        .into_iter()
        .chain(intervals)
        .chain([("end", &whole["end"])]);
    let text: String = events
        .map(|(event, data)| format!("{}\n", json!({"event": event, "data": data})))
        .collect();
    assert_eq!(import(&[&text]), import(&[OMIT]));
}

#[test]
fn an_interrupted_run_falls_back_on_the_senders_count() {
    let mut run = parsed(OMIT);
    run["error"] = json!("interrupt - the client has terminated");
    run["end"]["streams"][0]["receiver"]["bits_per_second"] = json!(0);
    let outcome = import(&[&run.to_string()]);
    assert_eq!(
        outcome.summary.flows[0].goodput_bps,
        Some(totals_bps(OMIT, "sender")[0])
    );
    assert_eq!(outcome.summary.flows[0].details["counted_at"], "sender");
    assert_warns(&outcome, "the client has terminated");
}

#[test]
fn a_cut_file_gives_its_intervals_and_a_failed_test_its_error() {
    let outcome = import(&[&OMIT[..OMIT.find("\"sum_sent\"").unwrap()]]);
    assert_eq!(
        outcome.trace.flows[1].rows,
        import(&[OMIT]).trace.flows[1].rows
    );
    assert_warns(&outcome, "cut short");

    let failed = r#"{"start": {"connected": []}, "intervals": [], "end": {}, "error": "refused"}"#;
    assert!(
        import_with(&[failed], &Options::default())
            .unwrap_err()
            .to_string()
            .contains("refused")
    );
    assert_warns(&import(&[failed, OMIT]), "refused");
}

#[test]
fn a_wrong_value_costs_only_its_interval() {
    let mut run = parsed(OMIT);
    run["intervals"][2]["streams"][0]["bytes"] = json!("n/a");
    let outcome = import(&[&run.to_string()]);
    assert_goodputs(&outcome, &totals_bps(OMIT, "receiver"));
    assert_warns(&outcome, "n/a");
}

#[test]
fn udp_has_jitter_and_loss() {
    let flow = &import(&[UDP]).summary.flows[0];
    let jitter_ms = parsed(UDP)["end"]["sum"]["jitter_ms"].as_f64().unwrap();
    assert_eq!(
        (flow.cca.as_deref(), flow.jitter_s),
        (Some("udp"), Some(jitter_ms / 1e3))
    );
    assert_eq!(flow.details["loss"], 0.0);
}

#[test]
fn files_line_up_by_their_clocks() {
    let mut later = parsed(REVERSE);
    let start = &mut later["start"]["timestamp"]["timesecs"];
    *start = json!(start.as_u64().unwrap() + 5);
    let texts = [&later.to_string(), REVERSE];
    let starts = |options| -> Vec<f64> {
        let flows = import_with(&texts, &options).unwrap().trace.flows;
        flows.iter().map(|flow| flow.rows[0].time_s).collect()
    };
    assert_eq!(starts(Options::default()), [5.0, 0.0]);
    assert_eq!(
        starts(Options {
            ignore_clocks: true,
            ..Options::default()
        }),
        [0.0, 0.0]
    );
    assert_eq!(import(&texts).summary.jain, None);
}

#[test]
fn iperf2s_whole_run_row_is_the_total_wherever_it_stands() {
    let mut lines: Vec<&str> = IPERF2_CLIENT.lines().collect();
    for _ in 0..3 {
        let outcome = import(&[&lines.join("\n")]);
        assert_goodputs(&outcome, &[10_956_971.0, 10_872_087.0]);
        assert!(outcome.trace.flows.iter().all(|flow| flow.rows.len() == 2));
        let totals = lines
            .iter()
            .position(|line| line.contains("0.0-2.0"))
            .unwrap();
        lines[totals.saturating_sub(2)..totals + 2].rotate_right(2);
    }
}

#[test]
fn iperf2_columns_follow_the_header_and_unknown_stays_unknown() {
    let outcome = import(&["\
time,srcaddress,srcport,dstaddr,dstport,transferid,istart,iend,bytes,speed,writecnt,writeerr,tcpretry,tcpcwnd,tcppcwnd,tcprtt,tcprttvar,more
+0100:20240301000512.000,2001:db8::1,40000,2001:db8::2,5001,1,0.0,1.0,1000,8000,-1,-1,4294967295,-1,4294967295,0,0,x
+0100:20240301000512.000,2001:db8::1,0,2001:db8::2,5001,-1,0.0,1.0,1000,8000,-1,-1,0,0,0,0,0,x
+0100:20240301000513.000,2001:db8::1,40000,2001:db8::2,5001,1,1.0,2.0,3000,24000,9,0,3,28,20,15000,10,x
"]);
    assert_goodputs(&outcome, &[16_000.0]);
    let rows = outcome.trace.flows[0].rows.iter();
    let read: Vec<_> = rows
        .map(|row| [row.retransmitted_pkt, row.cwnd_pkt, row.rtt_s])
        .collect();
    assert_eq!(read, [[None; 3], [Some(3.0), Some(20.0), Some(0.015)]]);
    assert_eq!(
        outcome.summary.flows[0].details["from"],
        "[2001:db8::1]:40000"
    );
}

#[test]
fn a_row_that_contradicts_itself_is_named() {
    let outcome = import(&[&IPERF2_CLIENT[..IPERF2_CLIENT.len() - 3]]);
    assert_warns(&outcome, "line 6");
    assert_goodputs(&outcome, &[10_956_971.0, 10_486_000.0]);
}

#[test]
fn both_ends_in_one_ss_log_make_one_flow_that_joins_iperfs() {
    let outcome = import(&[SS]);
    assert_eq!(outcome.summary.flows.len(), 2);
    assert_eq!(
        outcome.trace.flows[0].states[0].phase.as_deref(),
        Some("startup")
    );
    let joined = import(&[IPERF2_CLIENT, SS]);
    assert_eq!(joined.summary.flows.len(), 2);
    assert!(
        joined
            .summary
            .flows
            .iter()
            .all(|flow| flow.cca.as_deref() == Some("bbr"))
    );
}

/// Three snapshots of a control socket and of a flow that delivers 1 MB between them.
fn ss_log(separator: fn(usize) -> String, timer_ms: usize) -> String {
    let snapshot = |n: usize| {
        format!(
            "{}0 0 [fe80::1%eth0]:40000 [fe80::2]:5201\n\t cubic rto:204 rtt:9/1 cwnd:10 bytes_acked:162\n\
             0 9 [fe80::1%eth0]:40002 [fe80::2]:5201\n\t ts sack bbr wscale:7,7 rtt:20.5/1 cwnd:30 novel:1 \
             bytes_acked:{} bbr:(bw:8.1Mbps,mrtt:20,pacing_gain:0.90625,cwnd_gain:2) lastrcv:{} retrans:0/{n}\n",
            separator(n),
            1_000_000 * n,
            timer_ms * n,
        )
    };
    (1..=3).map(snapshot).collect()
}

#[test]
fn ss_is_timed_by_the_best_clock_that_it_has() {
    let numbered = |n| format!("==== Time {n} ====\n");
    let outcome = import(&[&ss_log(numbered, 1250)]);
    assert_goodputs(&outcome, &[6.4e6]);
    assert_warns(&outcome, "idle");
    let flow = &outcome.summary.flows[0];
    assert_eq!(
        (flow.rtt_s, flow.retransmitted_pkt),
        (Some(0.0205), Some(2.0))
    );
    assert_eq!(flow.details["behaves_as"], "bbr3");
    assert_eq!(outcome.trace.flows[0].states[2].bandwidth_bps, Some(8.1e6));

    assert_goodputs(
        &import(&[&ss_log(|n| format!("170924791{}.5\n", 2 * n), 1250)]),
        &[4e6],
    );
    assert_warns(&import(&[&ss_log(numbered, 0)]), "`interval`");
    let bare = ss_log(|_| String::new(), 0);
    let error = import_with(&[&bare], &Options::default()).unwrap_err();
    assert_eq!(error.remedies(), [cc_core::Remedy::option("interval")]);
    let options = Options {
        interval_s: Some(0.5),
        ..Options::default()
    };
    assert_goodputs(&import_with(&[&bare], &options).unwrap(), &[16e6]);
}

#[test]
fn flent_gives_its_flows_and_not_its_sums() {
    let outcome = import(&[FLENT]);
    assert_goodputs(&outcome, &[9.5e6, 40e6]);
    let upload = &outcome.summary.flows[0];
    assert_eq!(
        (upload.sent_bps, upload.rtt_s, upload.retransmitted_pkt),
        (Some(11e6), Some(0.03), Some(7.0))
    );
    assert_eq!(outcome.summary.details["probes"][0]["rtt_s"], 0.025);

    let mut oldest = parsed(FLENT);
    oldest.as_object_mut().unwrap().remove("raw_values");
    oldest["metadata"]
        .as_object_mut()
        .unwrap()
        .remove("SERIES_META");
    assert_goodputs(&import(&[&oldest.to_string()]), &[11e6, 40e6]);
}

#[test]
fn other_files_are_told_what_they_are() {
    for (text, hint) in [
        ("", "empty"),
        ("1\n1\n7\n", "Mahimahi"),
        ("[  5] 9 Mbits/sec", "-J"),
        ("BZh9", "bunzip2"),
    ] {
        let error = import_with(&[text], &Options::default()).unwrap_err();
        assert!(
            error.to_string().starts_with("f0: ") && error.to_string().contains(hint),
            "{error}"
        );
    }
}
