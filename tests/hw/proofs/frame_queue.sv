// From any state, the end of a frame lets the next one start at its first byte.
always @(posedge clk)
  if (started_proof && $past(tokens_valid && tokens_payload[8]))
    assert (!low && !words && !too_long && !crowded);
