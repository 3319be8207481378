// From any state, a delimiter ends the frame and leaves the state of power-up.
reg [1:0] now = 0;
always @(posedge clk) now <= now + 1;

always @* begin
  assume (octets_valid == (now == 0) && octets_payload == 8'hC0);
  if (now == 1) assert (tokens_valid && tokens_payload[8]);
  if (now == 2) assert (!tokens_valid && checksum == 16'hFFFF && !escaped && !broken);
end
