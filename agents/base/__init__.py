"""What every agent is built on: phases, messages, the ledger, the journal and the timeline."""
