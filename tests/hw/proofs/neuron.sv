// A neuron is issued in cycle 0, is read in 1, meets its threshold in 4, and leaves in 5.
// The test gives each port's fields as wires, which are 0 if the build lacks them, and leak.sv.
localparam number MOST = 2 ** 23 - 1;

function automatic number bounded(input number value);
  bounded = value > MOST ? MOST : value < ~MOST ? ~MOST : value;
endfunction

// A solver cannot reorder a long sum, so the terms are added in the chip's order.
wire spiked = stored_fired && !fresh;
wire number drive = (($signed(queued0) <<< 3) + constants_bias) <<< 4;
wire number drop = spiked ? constants_drop <<< 4 : 0;
assign onto_current = drive;
assign onto_membrane = (CURRENTS ? 0 : drive) - drop;

number current, total, offset, charged;
reg had_spiked, fired;
wire number limit = threshold_threshold + (offset <<< 4);
wire number reached = threshold_holds && had_spiked ? 0 : bounded(total);
wire fires = threshold_fires && reached > limit;

always @(posedge clk) begin
  if (cycle == 1) {had_spiked, offset} <= {spiked, constants_threshold_offset};
  if (cycle == 3) begin
    current <= CURRENTS ? bounded(leaked_current) : 0;
    total <= leaked_membrane + (CURRENTS ? leaked_current : 0);
  end
  if (cycle == 4) begin
    fired <= fires;
    charged <= fires && !threshold_keeps ? 0 : reached;
  end
end

always @* begin
  if (cycle == 0) assume (issue);
  if (cycle == 4) begin  // a model's own checks hold these
    assume (!threshold_fires || limit < MOST);
    assume (RESETS || !(threshold_keeps || threshold_holds));
  end
  if (cycle == 5) begin
    assert (neuron_valid && neuron_payload_membrane == charged && neuron_payload_fired == fired);
    assert (kept_membrane == charged && kept_fired == (RESETS && fired) && kept_current == current);
  end
end
